# Problems: keys, and a host's arrays.

const ProblemHandle = Ptr{Raw.paraflux_problem}

"""
    Problem([path], pairs...; tables...)
    parse(Problem, toml)

A set of dotted keys, empty or read from a TOML file. The other arguments are those of
[`set!`](@ref). `problem[key] = value` sets a key, `haskey` asks for it, and `delete!` removes it with
all keys below it. `copy` gives an independent problem, and `close` frees one at once.

```julia
Problem("disk.toml", "time.rtol" => 1e-8; mesh = (cells = 48,), define = (lambda = 0.1,))
```
"""
mutable struct Problem
    handle::ProblemHandle
    laws::Dict{String,Law}  # which must outlive the solvers that call them
    Problem(handle::ProblemHandle) = finalizer(close, new(handle, Dict()))
end

new_problem(f, arguments...) = Problem(output(ProblemHandle, f, arguments...))

function Problem(pairs::Pair...; tables...)
    set!(new_problem(Raw.paraflux_problem_create), pairs...; tables...)
end

function Problem(path::AbstractString, pairs::Pair...; tables...)
    set!(new_problem(Raw.paraflux_problem_load, path), pairs...; tables...)
end

Base.parse(::Type{Problem}, toml::AbstractString) = new_problem(Raw.paraflux_problem_parse, toml)

function Base.copy(problem::Problem)
    twin = new_problem(Raw.paraflux_problem_copy, problem)
    merge!(twin.laws, problem.laws)
    twin
end

Base.deepcopy_internal(problem::Problem, seen::IdDict) = get!(() -> copy(problem), seen, problem)
Base.isopen(problem::Problem) = problem.handle != C_NULL
Base.show(io::IO, problem::Problem) = print(io, isopen(problem) ? "Problem(open)" : "Problem(closed)")
Base.broadcastable(problem::Problem) = Ref(problem)

# `ccall` keeps the problem alive for as long as it uses the handle.
Base.cconvert(::Type{ProblemHandle}, problem::Problem) = problem
Base.unsafe_convert(::Type{ProblemHandle}, problem::Problem) = problem.handle

function Base.close(problem::Problem)
    handle, problem.handle = problem.handle, C_NULL
    Raw.paraflux_problem_destroy(handle)
end

"""
    set!(problem, pairs...; tables...) -> problem

Sets keys, given as `"time.end" => 1` or as `time = (end_ = 1,)`. Named tuples and dictionaries
nest, and leave the other keys of their table alone. A value is a number, a vector of numbers or
names, a matrix, `nothing` to remove the key, or a string or symbol, which is read as TOML if it
can be.
"""
function set!(problem::Problem, pairs::Pair...; tables...)
    for (key, value) in (pairs..., tables...)
        problem[key] = value
    end
    problem
end

function Base.setindex!(problem::Problem, value, key::Name)
    assign(problem, string(key), value)
    problem
end

Base.delete!(problem::Problem, key::Name) = setindex!(problem, nothing, key)
Base.haskey(problem::Problem, key::Name) = output(Cint, Raw.paraflux_problem_has, problem, key) != 0

assign(problem, key, ::Nothing) = call(Raw.paraflux_problem_unset, problem, key)
assign(problem, key, x::Union{Name,Bool}) = call(Raw.paraflux_problem_set, problem, key, string(x))
assign(problem, key, x::Real) = call(Raw.paraflux_problem_set_real, problem, key, x)
assign(problem, key, x::AbstractMatrix) = assign(problem, key, vec(permutedims(x)))

toml_string(name) = string('"', replace(string(name), r"([\\\"])" => s"\\\1"), '"')

function assign(problem, key, x::Union{AbstractVector,Tuple})
    if any(item -> item isa Name, x)
        items = [item isa Name ? toml_string(item) : string(item) for item in x]
        return assign(problem, key, "[$(join(items, ", "))]")
    end
    call(Raw.paraflux_problem_set_reals, problem, key, Float64[item for item in x], length(x))
end

function assign(problem, key, table::Union{NamedTuple,AbstractDict})
    for (name, value) in pairs(table)
        # `end` is a reserved word.
        assign(problem, key == "time" && name === :end_ ? "time.end" : "$key.$name", value)
    end
end

function assign(problem, key, x)
    throw(ArgumentError("$key: a key cannot take a value of type $(typeof(x))"))
end

function from_zero(vertices::AbstractMatrix{<:Integer}, count)
    for vertex in vertices
        1 <= vertex <= count || throw(ArgumentError("the vertex $vertex is not in 1:$count"))
    end
    convert(Matrix{Int64}, vertices .- 1)
end

"""
    set_mesh!(problem, coordinates, cells; cell_tags, facets, facet_tags) -> problem

Replaces the mesh. `coordinates` has a column for each vertex; in 1D it may be a vector. `cells` and
`facets` have a column each of vertex numbers from 1, in Gmsh's order. The cells with tag 7 make
`region.7`, and the facets with tag 7 make `boundary.7`.
"""
function set_mesh!(problem::Problem, coordinates::AbstractMatrix, cells::AbstractMatrix;
                   cell_tags = Int64[], facets = zeros(Int64, 0, 0), facet_tags = Int64[])
    dimension, count = size(coordinates)
    cells, facets = from_zero(cells, count), from_zero(facets, count)
    call(Raw.paraflux_problem_set_mesh, problem, dimension, dense(coordinates),
         length(coordinates), size(cells, 1), cells, length(cells))
    isempty(cell_tags) || call(Raw.paraflux_problem_set_cell_tags, problem,
                               collect(Int64, cell_tags), length(cell_tags))
    isempty(facets) && isempty(facet_tags) ||
        call(Raw.paraflux_problem_set_facet_tags, problem, size(facets, 1), facets, length(facets),
             collect(Int64, facet_tags), length(facet_tags))
    problem
end

function set_mesh!(problem::Problem, x::AbstractVector, cells::AbstractMatrix; tags...)
    set_mesh!(problem, reshape(x, 1, :), cells; tags...)
end

"""
    set_table!(problem, name, x, y) -> problem
    set_table!(solver, name, x, y) -> solver

Defines the function `name(..)` of expressions by its values `y` at `x`. A solver replaces a table
that its problem had.
"""
function set_table!(problem::Problem, name::Name, x::AbstractVector, y::AbstractVector)
    length(x) == length(y) || throw(DimensionMismatch("x and y differ in length"))
    call(Raw.paraflux_problem_set_table, problem, name, dense(x), dense(y), length(x))
    problem
end

"""
    set_field!(problem, name, values; layout = :nodes) -> problem
    set_field!(solver, name, values; layout = :nodes) -> solver

Sets the data in space that expressions call `name`: a value for each vertex or node, or with
`layout = :cells` for each cell. A solver replaces a field that its problem had.
"""
function set_field!(problem::Problem, name::Name, values::AbstractVector; layout = :nodes)
    call(Raw.paraflux_problem_set_field, problem, name, layout_code(layout), dense(values),
         length(values))
    problem
end

"""
    set_law!(f, problem, name; arguments = 1) -> problem

Defines the function `name(..)` of expressions in Julia. `f` takes numbers, and returns the value
followed by the derivative by each argument: `u -> (1 + u^2, 2u)`.
"""
function set_law!(f, problem::Problem, name::Name; arguments::Integer = 1)
    law = Law(f, Val(Int(arguments)), nothing)
    call(Raw.paraflux_problem_set_law, problem, name, arguments, law_relay[],
         pointer_from_objref(law))
    problem.laws[string(name)] = law
    problem
end

"""
    set_communicator!(problem, handle) -> problem

Shares the problem's solvers among the ranks of an MPI communicator, given by its Fortran handle.
With `nothing`, the default of a problem, they are serial.
"""
function set_communicator!(problem::Problem, handle::Union{Integer,Nothing})
    call(Raw.paraflux_problem_set_communicator, problem, something(handle, Raw.PARAFLUX_SERIAL))
    problem
end
