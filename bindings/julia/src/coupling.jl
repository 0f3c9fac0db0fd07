# What a coupled code needs: repeating steps, and data on one part of the boundary.

const SnapshotHandle = Ptr{Raw.paraflux_snapshot}

"""
    Snapshot

A solver's state in memory, from [`snapshot`](@ref). `close` frees it at once.
"""
mutable struct Snapshot
    handle::SnapshotHandle
    Snapshot(handle::SnapshotHandle) = finalizer(close, new(handle))
end

Base.cconvert(::Type{SnapshotHandle}, kept::Snapshot) = kept
Base.unsafe_convert(::Type{SnapshotHandle}, kept::Snapshot) = kept.handle
Base.deepcopy_internal(kept::Snapshot, ::IdDict) = kept  # it never changes

function Base.close(kept::Snapshot)
    handle, kept.handle = kept.handle, C_NULL
    Raw.paraflux_snapshot_destroy(handle)
end

"""
    snapshot(solver) -> Snapshot

The whole state, for [`rewind!`](@ref).
"""
snapshot(solver::Solver) = Snapshot(output(SnapshotHandle, Raw.paraflux_solver_snapshot, solver))

"""
    rewind!(solver, snapshot) -> solver

Goes back to a snapshot. The run from there repeats to the bit.
"""
rewind!(solver::Solver, kept::Snapshot) = (call(Raw.paraflux_solver_rewind, solver, kept); solver)

const Part = Union{Name,Integer}

"""
    part_nodes(solver, part; unknown) -> Vector

The numbers, from 1, of a boundary part's nodes. The other calls on a part have a value for each.
"""
function part_nodes(solver::Solver, part::Part; unknown::Name = "")
    vector(Int64, Raw.paraflux_solver_part_nodes, solver, unknown, string(part)) .+= 1
end

part_zeros(solver, part, unknown) = zeros(length(part_nodes(solver, part; unknown = unknown)))

"""
    part_values(solver, part; unknown) -> Vector

The solution at the [`part_nodes`](@ref).
"""
function part_values(solver::Solver, part::Part; unknown::Name = "")
    values = part_zeros(solver, part, unknown)
    filled(Raw.paraflux_solver_get_part_values, solver, values, unknown, part)
end

"""
    set_part_values!(solver, part, values; unknown) -> solver

Replaces the data of a Dirichlet part, from the current time on.
"""
function set_part_values!(solver::Solver, part::Part, values::AbstractVector; unknown::Name = "")
    filled(Raw.paraflux_solver_set_part_values, solver, dense(values), unknown, part)
    solver
end

"""
    part_flows(solver, part; unknown) -> (totals, rates)

What has entered at each node since the first call that named the part, and its rate now.
"""
function part_flows(solver::Solver, part::Part; unknown::Name = "")
    totals = part_zeros(solver, part, unknown)
    rates = similar(totals)
    call(Raw.paraflux_solver_get_part_flows, solver, unknown, string(part), totals, rates,
         length(rates))
    (totals = totals, rates = rates)
end

"""
    set_part_flows!(solver, part, rates; unknown) -> solver

Replaces the inflow of a part by these rates at its nodes, from the current time on.
"""
function set_part_flows!(solver::Solver, part::Part, rates::AbstractVector; unknown::Name = "")
    filled(Raw.paraflux_solver_set_part_flows, solver, dense(rates), unknown, part)
    solver
end
