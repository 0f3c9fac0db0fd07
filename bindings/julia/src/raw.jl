# paraflux.h, one to one. bindings/generate.py writes this file: do not edit it.
module Raw

const soname = "libparaflux.so.0"

const PARAFLUX_VERSION_MAJOR = 0
const PARAFLUX_VERSION_MINOR = 1
const PARAFLUX_VERSION_PATCH = 0
const PARAFLUX_OK = 0
const PARAFLUX_SOLVE_FAILED = 1
const PARAFLUX_BAD_INPUT = 2
const PARAFLUX_BAD_ARGUMENT = 3
const PARAFLUX_OUTPUT_FAILED = 4
const PARAFLUX_OUT_OF_MEMORY = 5
const PARAFLUX_CANCELLED = 6
const PARAFLUX_INTERNAL = 7
const PARAFLUX_UNFINISHED = 0
const PARAFLUX_REACHED_END = 1
const PARAFLUX_STOPPED = 2
const PARAFLUX_STEADY = 3
const PARAFLUX_LOG_WARNING = 1
const PARAFLUX_LOG_INFO = 2
const PARAFLUX_LOG_DEBUG = 3
const PARAFLUX_AT_NODES = 1
const PARAFLUX_ON_CELLS = 2
const PARAFLUX_SERIAL = -1

struct paraflux_problem end
struct paraflux_solver end

macro paraflux_log_callback(f)
    esc(:(@cfunction($f, Cvoid, (Ptr{Cvoid}, Cint, Cstring))))
end

macro paraflux_progress_callback(f)
    esc(:(@cfunction($f, Cint, (Ptr{Cvoid}, Cdouble, Cdouble))))
end

function paraflux_version()
    ccall((:paraflux_version, soname), Cstring, ())
end

function paraflux_last_error()
    ccall((:paraflux_last_error, soname), Cstring, ())
end

function paraflux_status_name(status)
    ccall((:paraflux_status_name, soname), Cstring, (Cint,), status)
end

function paraflux_key_count(count)
    ccall((:paraflux_key_count, soname), Cint, (Ptr{Int64},), count)
end

function paraflux_key_text(index, column, buffer, capacity, length)
    ccall((:paraflux_key_text, soname), Cint, (Int64, Cstring, Ptr{UInt8}, Int64, Ptr{Int64}),
        index, column, buffer, capacity, length)
end

function paraflux_mpi_start(communicator, rank, size)
    ccall((:paraflux_mpi_start, soname), Cint, (Ptr{Cint}, Ptr{Cint}, Ptr{Cint}), communicator,
        rank, size)
end

function paraflux_mpi_finish()
    ccall((:paraflux_mpi_finish, soname), Cint, ())
end

function paraflux_problem_create(out)
    ccall((:paraflux_problem_create, soname), Cint, (Ptr{Ptr{paraflux_problem}},), out)
end

function paraflux_problem_load(path, out)
    ccall((:paraflux_problem_load, soname), Cint, (Cstring, Ptr{Ptr{paraflux_problem}}), path,
        out)
end

function paraflux_problem_parse(text, out)
    ccall((:paraflux_problem_parse, soname), Cint, (Cstring, Ptr{Ptr{paraflux_problem}}), text,
        out)
end

function paraflux_problem_copy(problem, out)
    ccall((:paraflux_problem_copy, soname), Cint, (Ptr{paraflux_problem},
        Ptr{Ptr{paraflux_problem}}), problem, out)
end

function paraflux_problem_destroy(problem)
    ccall((:paraflux_problem_destroy, soname), Cvoid, (Ptr{paraflux_problem},), problem)
end

function paraflux_problem_set(problem, key, value)
    ccall((:paraflux_problem_set, soname), Cint, (Ptr{paraflux_problem}, Cstring, Cstring),
        problem, key, value)
end

function paraflux_problem_set_real(problem, key, value)
    ccall((:paraflux_problem_set_real, soname), Cint, (Ptr{paraflux_problem}, Cstring, Cdouble),
        problem, key, value)
end

function paraflux_problem_set_reals(problem, key, values, length)
    ccall((:paraflux_problem_set_reals, soname), Cint, (Ptr{paraflux_problem}, Cstring,
        Ptr{Cdouble}, Int64), problem, key, values, length)
end

function paraflux_problem_unset(problem, key)
    ccall((:paraflux_problem_unset, soname), Cint, (Ptr{paraflux_problem}, Cstring), problem, key)
end

function paraflux_problem_has(problem, key, found)
    ccall((:paraflux_problem_has, soname), Cint, (Ptr{paraflux_problem}, Cstring, Ptr{Cint}),
        problem, key, found)
end

function paraflux_problem_set_mesh(problem, dimension, coordinates, coordinates_length,
    vertices_per_cell, cells, cells_length)
    ccall((:paraflux_problem_set_mesh, soname), Cint, (Ptr{paraflux_problem}, Int64, Ptr{Cdouble},
        Int64, Int64, Ptr{Int64}, Int64), problem, dimension, coordinates, coordinates_length,
        vertices_per_cell, cells, cells_length)
end

function paraflux_problem_set_cell_tags(problem, tags, length)
    ccall((:paraflux_problem_set_cell_tags, soname), Cint, (Ptr{paraflux_problem}, Ptr{Int64},
        Int64), problem, tags, length)
end

function paraflux_problem_set_facet_tags(problem, vertices_per_facet, facets, facets_length, tags,
    tags_length)
    ccall((:paraflux_problem_set_facet_tags, soname), Cint, (Ptr{paraflux_problem}, Int64,
        Ptr{Int64}, Int64, Ptr{Int64}, Int64), problem, vertices_per_facet, facets, facets_length,
        tags, tags_length)
end

function paraflux_problem_set_table(problem, name, x, y, length)
    ccall((:paraflux_problem_set_table, soname), Cint, (Ptr{paraflux_problem}, Cstring,
        Ptr{Cdouble}, Ptr{Cdouble}, Int64), problem, name, x, y, length)
end

function paraflux_problem_set_field(problem, name, layout, values, length)
    ccall((:paraflux_problem_set_field, soname), Cint, (Ptr{paraflux_problem}, Cstring, Cint,
        Ptr{Cdouble}, Int64), problem, name, layout, values, length)
end

function paraflux_problem_set_communicator(problem, communicator)
    ccall((:paraflux_problem_set_communicator, soname), Cint, (Ptr{paraflux_problem}, Cint),
        problem, communicator)
end

function paraflux_solver_create(problem, out)
    ccall((:paraflux_solver_create, soname), Cint, (Ptr{paraflux_problem},
        Ptr{Ptr{paraflux_solver}}), problem, out)
end

function paraflux_solver_destroy(solver)
    ccall((:paraflux_solver_destroy, soname), Cvoid, (Ptr{paraflux_solver},), solver)
end

function paraflux_solver_set_log(solver, level, callback, context)
    ccall((:paraflux_solver_set_log, soname), Cint, (Ptr{paraflux_solver}, Cint, Ptr{Cvoid},
        Ptr{Cvoid}), solver, level, callback, context)
end

function paraflux_solver_set_progress(solver, callback, context)
    ccall((:paraflux_solver_set_progress, soname), Cint, (Ptr{paraflux_solver}, Ptr{Cvoid},
        Ptr{Cvoid}), solver, callback, context)
end

function paraflux_solver_run(solver)
    ccall((:paraflux_solver_run, soname), Cint, (Ptr{paraflux_solver},), solver)
end

function paraflux_solver_step(solver)
    ccall((:paraflux_solver_step, soname), Cint, (Ptr{paraflux_solver},), solver)
end

function paraflux_solver_advance(solver, t)
    ccall((:paraflux_solver_advance, soname), Cint, (Ptr{paraflux_solver}, Cdouble), solver, t)
end

function paraflux_solver_write_output(solver)
    ccall((:paraflux_solver_write_output, soname), Cint, (Ptr{paraflux_solver},), solver)
end

function paraflux_solver_cancel(solver)
    ccall((:paraflux_solver_cancel, soname), Cint, (Ptr{paraflux_solver},), solver)
end

function paraflux_solver_restart(solver)
    ccall((:paraflux_solver_restart, soname), Cint, (Ptr{paraflux_solver},), solver)
end

function paraflux_solver_time(solver, t)
    ccall((:paraflux_solver_time, soname), Cint, (Ptr{paraflux_solver}, Ptr{Cdouble}), solver, t)
end

function paraflux_solver_time_span(solver, start, end_)
    ccall((:paraflux_solver_time_span, soname), Cint, (Ptr{paraflux_solver}, Ptr{Cdouble},
        Ptr{Cdouble}), solver, start, end_)
end

function paraflux_solver_finished(solver, reason)
    ccall((:paraflux_solver_finished, soname), Cint, (Ptr{paraflux_solver}, Ptr{Cint}), solver,
        reason)
end

function paraflux_solver_count(solver, what, count)
    ccall((:paraflux_solver_count, soname), Cint, (Ptr{paraflux_solver}, Cstring, Ptr{Int64}),
        solver, what, count)
end

function paraflux_solver_name(solver, list, index, buffer, capacity, length)
    ccall((:paraflux_solver_name, soname), Cint, (Ptr{paraflux_solver}, Cstring, Int64,
        Ptr{UInt8}, Int64, Ptr{Int64}), solver, list, index, buffer, capacity, length)
end

function paraflux_solver_describe(solver, buffer, capacity, length)
    ccall((:paraflux_solver_describe, soname), Cint, (Ptr{paraflux_solver}, Ptr{UInt8}, Int64,
        Ptr{Int64}), solver, buffer, capacity, length)
end

function paraflux_solver_get_nodes(solver, coordinates, capacity)
    ccall((:paraflux_solver_get_nodes, soname), Cint, (Ptr{paraflux_solver}, Ptr{Cdouble}, Int64),
        solver, coordinates, capacity)
end

function paraflux_solver_get_cells(solver, cells, capacity)
    ccall((:paraflux_solver_get_cells, soname), Cint, (Ptr{paraflux_solver}, Ptr{Int64}, Int64),
        solver, cells, capacity)
end

function paraflux_solver_get_solution(solver, values, capacity)
    ccall((:paraflux_solver_get_solution, soname), Cint, (Ptr{paraflux_solver}, Ptr{Cdouble},
        Int64), solver, values, capacity)
end

function paraflux_solver_set_solution(solver, values, length)
    ccall((:paraflux_solver_set_solution, soname), Cint, (Ptr{paraflux_solver}, Ptr{Cdouble},
        Int64), solver, values, length)
end

function paraflux_solver_get_parameter(solver, name, value)
    ccall((:paraflux_solver_get_parameter, soname), Cint, (Ptr{paraflux_solver}, Cstring,
        Ptr{Cdouble}), solver, name, value)
end

function paraflux_solver_set_parameter(solver, name, value)
    ccall((:paraflux_solver_set_parameter, soname), Cint, (Ptr{paraflux_solver}, Cstring,
        Cdouble), solver, name, value)
end

function paraflux_solver_set_field(solver, name, layout, values, length)
    ccall((:paraflux_solver_set_field, soname), Cint, (Ptr{paraflux_solver}, Cstring, Cint,
        Ptr{Cdouble}, Int64), solver, name, layout, values, length)
end

function paraflux_solver_report(solver, name, value)
    ccall((:paraflux_solver_report, soname), Cint, (Ptr{paraflux_solver}, Cstring, Ptr{Cdouble}),
        solver, name, value)
end

function paraflux_solver_evaluate(solver, expression, points, points_length, values, capacity)
    ccall((:paraflux_solver_evaluate, soname), Cint, (Ptr{paraflux_solver}, Cstring, Ptr{Cdouble},
        Int64, Ptr{Cdouble}, Int64), solver, expression, points, points_length, values, capacity)
end

function paraflux_solver_integrate(solver, expression, over, value)
    ccall((:paraflux_solver_integrate, soname), Cint, (Ptr{paraflux_solver}, Cstring, Cstring,
        Ptr{Cdouble}), solver, expression, over, value)
end

function paraflux_solver_statistic(solver, name, value)
    ccall((:paraflux_solver_statistic, soname), Cint, (Ptr{paraflux_solver}, Cstring,
        Ptr{Cdouble}), solver, name, value)
end

function paraflux_solver_flow(solver, part, total, rate)
    ccall((:paraflux_solver_flow, soname), Cint, (Ptr{paraflux_solver}, Cstring, Ptr{Cdouble},
        Ptr{Cdouble}), solver, part, total, rate)
end

function paraflux_solver_verify(solver, study)
    ccall((:paraflux_solver_verify, soname), Cint, (Ptr{paraflux_solver}, Cstring), solver, study)
end

function paraflux_solver_study_values(solver, name, values, capacity, length)
    ccall((:paraflux_solver_study_values, soname), Cint, (Ptr{paraflux_solver}, Cstring,
        Ptr{Cdouble}, Int64, Ptr{Int64}), solver, name, values, capacity, length)
end

function paraflux_solver_study_order(solver, norm, observed, predicted, missed)
    ccall((:paraflux_solver_study_order, soname), Cint, (Ptr{paraflux_solver}, Cstring,
        Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cint}), solver, norm, observed, predicted, missed)
end

function paraflux_solver_study_text(solver, buffer, capacity, length)
    ccall((:paraflux_solver_study_text, soname), Cint, (Ptr{paraflux_solver}, Ptr{UInt8}, Int64,
        Ptr{Int64}), solver, buffer, capacity, length)
end

function paraflux_solver_save(solver, path)
    ccall((:paraflux_solver_save, soname), Cint, (Ptr{paraflux_solver}, Cstring), solver, path)
end

function paraflux_solver_restore(solver, path)
    ccall((:paraflux_solver_restore, soname), Cint, (Ptr{paraflux_solver}, Cstring), solver, path)
end

function paraflux_solver_resume(solver, found)
    ccall((:paraflux_solver_resume, soname), Cint, (Ptr{paraflux_solver}, Ptr{Cint}), solver,
        found)
end

end
