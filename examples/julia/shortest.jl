# JULIA_LOAD_PATH=PREFIX/share/paraflux/julia: julia shortest.jl
#
# du/dt = u'' on (0, 1), with u = 0 at both ends. The peak of sin(pi x) falls to exp(-pi^2 t).
using Paraflux

problem = Problem(mesh = (shape = "box", cells = [32]),
                  equation = (flux = "p", initial = "sin(pi * x)"),
                  time = (end_ = 0.1,))
solver = solve(problem)
println("peak = ", round(evaluate(solver, "u", 0.5); digits = 6))
