# JULIA_LOAD_PATH=PREFIX/share/paraflux/julia: julia coupled.jl
#
# A tank of hot water warms a cold, insulated wall. The host owns the mesh, the time loop and the
# tank. In each interval, paraflux solves du/dt = div grad u with the inflow tank - u on the wet
# side, and the host takes the heat that has entered the wall out of the tank.
using Paraflux, Printf

columns, wet_side, intervals = 8, 1, 200

problem = Problem("boundary.$wet_side.inflow" => "tank - u", "boundary.default.inflow" => 0;
                  define = (tank = 1,), equation = (flux = "p", initial = 0), time = (end_ = 1,))

# The unit square as one row of quadrilaterals, finer towards the wet side, x = 0.
vertices = reduce(hcat, [[(i / columns)^2, y] for i in 0:columns for y in 0:1])
quadrilaterals = [2i + corner for corner in [-1, 1, 2, 0], i in 1:columns]
set_mesh!(problem, vertices, quadrilaterals; facets = hcat([1, 2]), facet_tags = [wet_side])

solver = Solver(problem)
println("   t    tank    wall")
for i in 1:intervals
    advance!(solver, i / intervals)
    solver[:tank] = 1 - flow(solver, wet_side).total  # its heat capacity is 1
    if i % (intervals ÷ 4) == 0
        @printf("%4.2f  %6.4f  %6.4f\n", time(solver), solver[:tank], integrate(solver, "u"))
    end
end
