# Solvers: their life, their callbacks, and moving in time.

const SolverHandle = Ptr{Raw.paraflux_solver}

"""
    Solver(problem; progress = nothing, log = nothing, log_level = :info)
    Solver(f, problem; options...)

A mesh, a discretisation and a state at the start. It copies what it needs from `problem`. See
[`set_progress!`](@ref) and [`set_log!`](@ref) for the options.

`time(solver)` is the time of the state. `solver[:k]` is the number `define.k`, and
`solver[:k] = 2` changes it from now on, with no new set-up. `copy` gives an independent solver in the
same state, without the callbacks. `close` frees a solver before the collector, which does not know
its size, gets to it. The second form gives `f(solver)` and closes.
"""
mutable struct Solver
    handle::SolverHandle
    log::Any
    progress::Any
    failure::Any        # `Some` exception from a callback, until it is thrown again
    stale_cancel::Bool  # such an exception left a cancel that no call has taken yet
    laws::Vector{Law}
    relays::Bool        # the library calls back after each step
    is_small::Bool      # so its advance is too short to need that

    function Solver(handle::SolverHandle, laws)
        solver = finalizer(close, new(handle, nothing, nothing, nothing, false, laws, false, false))
        solver.is_small = count_of(solver, :dimension) == 1 && count_of(solver, :nodes) <= 1000
        solver
    end
end

# The relay gives Ctrl-C and other threads' collections their chance, but keeps a solver out of the
# vector lanes of a batch.
function relay_steps(solver::Solver, wanted::Bool)
    solver.relays == wanted && return
    call(Raw.paraflux_solver_set_progress, solver, wanted ? progress_relay[] : C_NULL,
         pointer_from_objref(solver))
    solver.relays = wanted
end

function Solver(problem::Problem; progress = nothing, log = nothing, log_level = :info)
    laws, handle = collect(values(problem.laws)), Ref{SolverHandle}(C_NULL)
    solver = disable_sigint() do
        status = Raw.paraflux_solver_create(problem, handle)
        failure = take_failure(laws)
        failure === nothing || (Raw.paraflux_solver_destroy(handle[]); throw(something(failure)))
        check(status)
        Solver(handle[], laws)
    end
    set_progress!(progress, solver)
    log === nothing ? solver : set_log!(log, solver; level = log_level)
end

function Solver(f, problem::Problem; options...)
    solver = Solver(problem; options...)
    try
        f(solver)
    finally
        close(solver)
    end
end

Base.cconvert(::Type{SolverHandle}, solver::Solver) = solver
Base.unsafe_convert(::Type{SolverHandle}, solver::Solver) = solver.handle
Base.isopen(solver::Solver) = solver.handle != C_NULL
Base.broadcastable(solver::Solver) = Ref(solver)

Base.copy(solver::Solver) =
    Solver(output(SolverHandle, Raw.paraflux_solver_clone, solver), solver.laws)
Base.deepcopy_internal(solver::Solver, seen::IdDict) = get!(() -> copy(solver), seen, solver)

function Base.close(solver::Solver)
    handle, solver.handle = solver.handle, C_NULL
    Raw.paraflux_solver_destroy(handle)
end

# Callbacks. No exception may cross the library's frames, an interrupt included: a relay keeps it
# and cancels, and `call` throws it once the library has returned.

const log_relay = Ref(C_NULL)
const progress_relay = Ref(C_NULL)
const log_levels = (warning = Raw.PARAFLUX_LOG_WARNING, info = Raw.PARAFLUX_LOG_INFO,
                    debug = Raw.PARAFLUX_LOG_DEBUG)

function shielded(f, context)
    solver = unsafe_pointer_to_objref(context)::Solver
    solver.failure === nothing || return nothing
    try
        reenable_sigint(() -> f(solver))
    catch failure
        solver.failure = Some(failure)
        Raw.paraflux_solver_cancel(solver)
    end
    nothing
end

function relay_log(context, level, line)
    shielded(context) do solver
        solver.log(something(findfirst(==(level), log_levels), :debug), unsafe_string(line))
    end
end

function relay_progress(context, t, step)
    shielded(context) do solver
        solver.progress === nothing || solver.progress(solver, t, step)
    end
    Cint(0)
end

function take_failure(solver::Solver, status)
    failure, solver.failure = solver.failure, nothing
    from_law = take_failure(solver.laws)
    failure === nothing && return from_law
    solver.stale_cancel = status != Raw.PARAFLUX_CANCELLED
    failure
end

function call(f, solver::Solver, arguments...)
    isopen(solver) || throw(ParafluxError(:bad_argument, "the solver is closed"))
    disable_sigint() do
        status = f(solver, arguments...)
        failure = take_failure(solver, status)
        failure === nothing ? check(status) : throw(something(failure))
    end
end

function move(f, solver, arguments...)
    relay_steps(solver, true)
    call(solver, arguments...) do all...
        status = f(all...)
        stale, solver.stale_cancel = solver.stale_cancel, false
        stale && status == Raw.PARAFLUX_CANCELLED && solver.failure === nothing ? f(all...) : status
    end
    solver
end

"""
    set_progress!(f, solver) -> solver

Calls `f(solver, t, step)` after each accepted step; `nothing` removes it. `f` may read, save or
[`cancel!`](@ref) the solver. If it throws, the solve stops and its caller gets the exception.
"""
function set_progress!(f, solver::Solver)
    solver.progress = f
    solver
end

"""
    set_log!(f, solver; level = :info) -> solver

Calls `f(level, line)` with the lines of the log up to `:warning`, `:info` or `:debug`; `nothing` is
silence. If `f` throws, the solve stops and its caller gets the exception.
"""
function set_log!(f, solver::Solver; level::Symbol = :info)
    haskey(log_levels, level) || throw(ArgumentError("the level is one of $(keys(log_levels))"))
    solver.log = f
    call(Raw.paraflux_solver_set_log, solver, log_levels[level],
         f === nothing ? C_NULL : log_relay[], pointer_from_objref(solver))
    solver
end

"""
    solve(problem; options...) -> solver

Makes a [`Solver`](@ref) and runs it to the end.
"""
solve(problem::Problem; options...) = run!(Solver(problem; options...))

"""
    run!(solver) -> solver

Steps until the run has finished, and writes the final output. After a failure, a cancel or Ctrl-C,
the last accepted state stays readable.
"""
run!(solver::Solver) = move(Raw.paraflux_solver_run, solver)

"""
    step!(solver) -> solver

Takes one step, never past `time.end`.
"""
step!(solver::Solver) = move(Raw.paraflux_solver_step, solver)

"""
    advance!(solver, t) -> solver
    advance!(solvers::AbstractVector, t) -> solvers

Steps to exactly `t`, even past `time.end`; with `Inf`, to the steady state. If some of many solvers
fail, the others still arrive, and the first failure is thrown.
"""
advance!(solver::Solver, t::Real) = move(Raw.paraflux_solver_advance, solver, t)

function advance!(solvers::AbstractVector{Solver}, t::Real)
    foreach(solver -> solver.stale_cancel && advance!(solver, t), solvers)
    for solver in filter(isopen, solvers)
        relay_steps(solver, !solver.is_small || solver.progress !== nothing)
    end
    handles, statuses = [solver.handle for solver in solvers], zeros(Cint, length(solvers))
    GC.@preserve solvers disable_sigint() do
        status = Raw.paraflux_solver_advance_all(handles, length(handles), t, statuses)
        failures = filter(!isnothing, map(take_failure, solvers, statuses))
        isempty(failures) ? check(status) : throw(something(first(failures)))
    end
    solvers
end

"""
    restart!(solver) -> solver

Goes back to the initial data, with the current parameters and fields and no new set-up.
"""
restart!(solver::Solver) = (call(Raw.paraflux_solver_restart, solver); solver)

"""
    cancel!(solver) -> solver

Makes the running call that moves in time, or else the next one, throw a [`ParafluxError`](@ref)
with the status `:cancelled`. Safe from a callback and from any thread.
"""
function cancel!(solver::Solver)
    solver.stale_cancel = false
    check(Raw.paraflux_solver_cancel(solver))
    solver
end

"""
    write_output(solver)

For a program that owns the time loop: writes the final output from the current state.
"""
write_output(solver::Solver) = call(Raw.paraflux_solver_write_output, solver)

Base.time(solver::Solver) = output(Float64, Raw.paraflux_solver_time, solver)

"""
    time_span(solver) -> (start, end)

The keys `time.start` and `time.end`.
"""
function time_span(solver::Solver)
    start = Ref(0.0)
    stop = output(Float64, Raw.paraflux_solver_time_span, solver, start)
    (start[], stop)
end

const outcomes = (unfinished = Raw.PARAFLUX_UNFINISHED, reached_end = Raw.PARAFLUX_REACHED_END,
                  stopped = Raw.PARAFLUX_STOPPED, steady = Raw.PARAFLUX_STEADY)

"""
    outcome(solver)

`:unfinished`, `:reached_end`, `:stopped` by `time.stop_when`, or `:steady`.
"""
function outcome(solver::Solver)
    reason = output(Cint, Raw.paraflux_solver_finished, solver)
    something(findfirst(==(reason), outcomes), :finished)
end

"""
    finished(solver)

Whether the run has finished. [`outcome`](@ref) says why.
"""
finished(solver::Solver) = outcome(solver) !== :unfinished

"""
    save(solver, path)

Writes a checkpoint.
"""
save(solver::Solver, path::AbstractString) = call(Raw.paraflux_solver_save, solver, path)

"""
    restore!(solver, path) -> solver

Goes on from a checkpoint of the same mesh and degree.
"""
function restore!(solver::Solver, path::AbstractString)
    call(Raw.paraflux_solver_restore, solver, path)
    solver
end

"""
    resume!(solver) -> Bool

Restores `output.checkpoint`, and says whether there was such a file yet.
"""
resume!(solver::Solver) = output(Cint, Raw.paraflux_solver_resume, solver) != 0
