# Reading and changing the state of a solver.

count_of(solver, what) = Int(output(Int64, Raw.paraflux_solver_count, solver, what))

function Base.names(solver::Solver, list::Name)
    [text(Raw.paraflux_solver_name, solver, list, index - 1) for index in 1:count_of(solver, list)]
end

by_name(f, solver, list) = Dict(name => f(solver, name) for name in names(solver, list))

function filled(f, solver, array, names...)
    call(f, solver, string.(names)..., array, length(array))
    array
end

"""
    sizes(solver)

A named tuple of `dimension`, `degree`, `components`, `vertices`, `nodes`, `cells` and
`nodes_per_cell`. For names, `names(solver, list)` takes `:unknowns`, `:reports`, `:statistics`,
`:parameters`, `:fields`, `:tables`, `:regions` or `:parts`.
"""
function sizes(solver::Solver)
    whats = (:dimension, :degree, :components, :vertices, :nodes, :cells, :nodes_per_cell)
    NamedTuple{whats}(map(what -> count_of(solver, what), whats))
end

"""
    describe(solver) -> String

Lines for people to read, on the mesh, the boundary parts, the method and the ellipticity.
"""
describe(solver::Solver) = text(Raw.paraflux_solver_describe, solver)

function Base.show(io::IO, solver::Solver)
    isopen(solver) || return print(io, "Solver(closed)")
    print(io, "Solver(", count_of(solver, :dimension), "D, ", count_of(solver, :nodes),
          " nodes, t = ", time(solver), ", ", outcome(solver), ")")
end

"""
    nodes(solver) -> Matrix

A column of coordinates for each node. The vertices come first, in the order of `set_mesh!`.
"""
function nodes(solver::Solver)
    coordinates = zeros(count_of(solver, :dimension), count_of(solver, :nodes))
    filled(Raw.paraflux_solver_get_nodes, solver, coordinates)
end

"""
    cells(solver) -> Matrix

A column of node numbers, from 1, for each simplex. Its vertices come first.
"""
function cells(solver::Solver)
    numbers = zeros(Int64, count_of(solver, :nodes_per_cell), count_of(solver, :cells))
    filled(Raw.paraflux_solver_get_cells, solver, numbers) .+= 1
end

function nodal_zeros(solver)
    unknowns, count = count_of(solver, :components), count_of(solver, :nodes)
    unknowns == 1 ? zeros(count) : zeros(unknowns, count)
end

"""
    solution(solver) -> Vector or Matrix
    solution(solver, unknown) -> Vector

A copy of the values at the [`nodes`](@ref). For a system, each node has a column of the unknowns,
unless one is named.
"""
solution(solver::Solver) = filled(Raw.paraflux_solver_get_solution, solver, nodal_zeros(solver))

function solution(solver::Solver, unknown::Name)
    filled(Raw.paraflux_solver_get_unknown, solver, zeros(count_of(solver, :nodes)), unknown)
end

"""
    set_solution!(solver, [unknown,] values) -> solver

Replaces the [`solution`](@ref), or one unknown of it, at the current time.
"""
function set_solution!(solver::Solver, u::AbstractVecOrMat)
    u isa AbstractVector || size(u, 1) == count_of(solver, :components) ||
        throw(DimensionMismatch("a solution has a row for each unknown"))
    call(Raw.paraflux_solver_set_solution, solver, dense(u), length(u))
    solver
end

function set_solution!(solver::Solver, unknown::Name, u::AbstractVector)
    call(Raw.paraflux_solver_set_unknown, solver, unknown, dense(u), length(u))
    solver
end

function Base.getindex(solver::Solver, name::Name)
    output(Float64, Raw.paraflux_solver_get_parameter, solver, name)
end

function Base.setindex!(solver::Solver, value::Real, name::Name)
    call(Raw.paraflux_solver_set_parameter, solver, name, value)
    solver
end

"""
    parameters(solver) -> Dict

The numbers under `define`, by name. `solver[name] = value` changes one.
"""
parameters(solver::Solver) = by_name(getindex, solver, :parameters)

function set_field!(solver::Solver, name::Name, values::AbstractVector; layout = :nodes)
    call(Raw.paraflux_solver_set_field, solver, name, layout_code(layout), dense(values),
         length(values))
    solver
end

function set_table!(solver::Solver, name::Name, x::AbstractVector, y::AbstractVector)
    length(x) == length(y) || throw(DimensionMismatch("x and y differ in length"))
    call(Raw.paraflux_solver_set_table, solver, name, dense(x), dense(y), length(x))
    solver
end

"""
    report(solver, name)

The current value of `report.NAME`.
"""
report(solver::Solver, name::Name) = output(Float64, Raw.paraflux_solver_report, solver, name)

"""
    reports(solver) -> Dict

Every [`report`](@ref), by name.
"""
reports(solver::Solver) = by_name(report, solver, :reports)

"""
    evaluate(solver, expression, point) -> Float64
    evaluate(solver, expression, points::Matrix) -> Vector

A scalar expression at a point, which is a vector, a tuple or in 1D a number, or at each column of
`points`.
"""
function evaluate(solver::Solver, expression::AbstractString, points::AbstractMatrix)
    dimension = count_of(solver, :dimension)
    size(points, 1) == dimension ||
        throw(DimensionMismatch("a point has $dimension coordinates, not $(size(points, 1))"))
    values = zeros(size(points, 2))
    call(Raw.paraflux_solver_evaluate, solver, expression, dense(points), length(points), values,
         length(values))
    values
end

function evaluate(solver::Solver, expression::AbstractString,
                  point::Union{Real,Tuple,AbstractVector})
    evaluate(solver, expression, reshape(Float64[point...], :, 1))[1]
end

"""
    integrate(solver, expression; over = "")

The integral of a scalar expression over the domain, or over a region, a boundary part or a group.
"""
function integrate(solver::Solver, expression::AbstractString; over::Union{Name,Integer} = "")
    output(Float64, Raw.paraflux_solver_integrate, solver, expression, string(over))
end

"""
    statistic(solver, name)

A figure of the run so far, such as `:steps` or `"seconds.jacobian"`.
"""
statistic(solver::Solver, name::Name) = output(Float64, Raw.paraflux_solver_statistic, solver, name)

"""
    statistics(solver) -> Dict

Every [`statistic`](@ref), by name.
"""
statistics(solver::Solver) = by_name(statistic, solver, :statistics)

"""
    flow(solver, part; unknown) -> (total, rate)

What has entered through a boundary part since the start, and its rate now.
"""
function flow(solver::Solver, part::Union{Name,Integer}; unknown = nothing)
    total = Ref(0.0)
    rate = unknown === nothing ?
           output(Float64, Raw.paraflux_solver_flow, solver, string(part), total) :
           output(Float64, Raw.paraflux_solver_unknown_flow, solver, unknown, string(part), total)
    (total = total[], rate = rate)
end

"""
    balance(solver; unknown)

The amounts since the start: `stored`, `source`, `inflow`, `bounds` and `imbalance`.
"""
function balance(solver::Solver; unknown::Name = "")
    items = (:stored, :source, :inflow, :bounds, :imbalance)
    amount(item) = output(Float64, Raw.paraflux_solver_balance, solver, unknown, item)
    NamedTuple{items}(map(amount, items))
end

"""
    warnings(solver) -> Vector{String}

All so far.
"""
warnings(solver::Solver) = names(solver, :warnings)

"""
    events(solver) -> Vector

The `name` and the time `t` of each event that has fired, in order.
"""
function events(solver::Solver)
    [(name = name, t = output(Float64, Raw.paraflux_solver_event_time, solver, index - 1))
     for (index, name) in enumerate(names(solver, :events))]
end
