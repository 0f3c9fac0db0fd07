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
