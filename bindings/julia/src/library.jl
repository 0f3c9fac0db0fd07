# Finding the library, its errors and strings, and the calls that take no handle.

const Name = Union{AbstractString,Symbol}

function library_path()
    haskey(ENV, "PARAFLUX_LIBRARY") && return ENV["PARAFLUX_LIBRARY"]
    # The package is PREFIX/share/paraflux/julia, or CHECKOUT/bindings/julia.
    above = dirname(dirname(dirname(realpath(@__DIR__))))
    folders = basename(above) == "share" ?
              ["../lib", "../lib64", "../lib/$(Sys.ARCH)-linux-gnu"] : ["build/lib"]
    paths = filter(isfile, [normpath(above, folder, Raw.soname) for folder in folders])
    isempty(paths) ? Raw.soname : first(paths)
end

function load_library()
    try
        # Julia's default adds RTLD_DEEPBIND, which would hide a host's own MPI from the library.
        Libdl.dlopen(library_path(), Libdl.RTLD_LAZY | Libdl.RTLD_LOCAL)
    catch failure
        error(sprint(showerror, failure), "\nSet PARAFLUX_LIBRARY to the path of libparaflux.so.")
    end
end

"""
    ParafluxError <: Exception

A failed call, with its `message`. Its `status` is `:solve_failed`, `:bad_input`, `:bad_argument`,
`:output_failed`, `:out_of_memory`, `:cancelled` or `:internal`.
"""
struct ParafluxError <: Exception
    status::Symbol
    message::String
end

Base.showerror(io::IO, e::ParafluxError) = print(io, "ParafluxError (", e.status, "): ", e.message)

function check(status)
    status == Raw.PARAFLUX_OK && return nothing
    message = unsafe_string(Raw.paraflux_last_error())
    throw(ParafluxError(Symbol(unsafe_string(Raw.paraflux_status_name(status))), message))
end

# Runs a raw function. Solvers have a method of their own, which minds their callbacks.
call(f, arguments...) = check(f(arguments...))

# The same for a function whose last argument receives a `T`.
function output(::Type{T}, f, arguments...) where {T}
    result = Ref{T}(0)
    call(f, arguments..., result)
    result[]
end

# The same for a function that fills a string.
function text(f, arguments...)
    bytes = output(Int64, f, arguments..., C_NULL, 0)
    buffer = Vector{UInt8}(undef, bytes + 1)
    String(resize!(buffer, output(Int64, f, arguments..., buffer, length(buffer))))
end

# The same for a function that fills an array and tells its length.
function vector(::Type{T}, f, arguments...) where {T}
    values = zeros(T, output(Int64, f, arguments..., C_NULL, 0))
    output(Int64, f, arguments..., values, length(values))
    values
end

dense(values::AbstractArray) = convert(Array{Float64}, values)

function layout_code(layout::Symbol)
    layout === :nodes && return Raw.PARAFLUX_AT_NODES
    layout === :cells && return Raw.PARAFLUX_ON_CELLS
    throw(ArgumentError("the layout is :nodes or :cells, not :$layout"))
end

"""
    Paraflux.version()

The version of the library.
"""
version() = VersionNumber(unsafe_string(Raw.paraflux_version()))

"""
    Paraflux.key_table()

The keys of a problem, each a named tuple of `name`, `type`, `default`, `range` and `help`.
"""
function key_table()
    columns = (:name, :type, :default, :range, :help)
    row(index) = NamedTuple{columns}(map(c -> text(Raw.paraflux_key_text, index, c), columns))
    [row(index - 1) for index in 1:output(Int64, Raw.paraflux_key_count)]
end

"""
    Paraflux.mpi_start() -> (communicator, rank, size)

For a program without MPI.jl. Under `mpirun`, starts MPI and gives the world's Fortran handle.
Otherwise `communicator` is `nothing`, and MPI is left alone.
"""
function mpi_start()
    handle, rank, ranks = Ref{Cint}(0), Ref{Cint}(0), Ref{Cint}(0)
    call(Raw.paraflux_mpi_start, handle, rank, ranks)
    communicator = handle[] == Raw.PARAFLUX_SERIAL ? nothing : Int(handle[])
    (communicator = communicator, rank = Int(rank[]), size = Int(ranks[]))
end

"""
    Paraflux.mpi_finish()

Finalises MPI if [`mpi_start`](@ref) started it.
"""
mpi_finish() = call(Raw.paraflux_mpi_finish)
