# paraflux.h, one to one. bindings/generate.py writes this file: do not edit it.
module Raw

import Libdl

const soname = "libparaflux.so.0"

# Given a name, `ccall` may load an installed copy beside the one that is open.
const library = Ref{Ptr{Cvoid}}(C_NULL)
address(name) = Libdl.dlsym(library[], name)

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
struct paraflux_snapshot end

macro paraflux_log_callback(f)
    esc(:(@cfunction($f, Cvoid, (Ptr{Cvoid}, Cint, Cstring))))
end

macro paraflux_progress_callback(f)
    esc(:(@cfunction($f, Cint, (Ptr{Cvoid}, Cdouble, Cdouble))))
end

macro paraflux_law_callback(f)
    esc(:(@cfunction($f, Cvoid, (Ptr{Cvoid}, Int64, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}))))
end

function paraflux_version()
    ccall(address(:paraflux_version), Cstring, ())
end

function paraflux_last_error()
    ccall(address(:paraflux_last_error), Cstring, ())
end

function paraflux_status_name(status)
    ccall(address(:paraflux_status_name), Cstring, (Cint,), status)
end

function paraflux_key_count(count)
    ccall(address(:paraflux_key_count), Cint, (Ptr{Int64},), count)
end

function paraflux_key_text(index, column, buffer, capacity, length)
    ccall(address(:paraflux_key_text), Cint, (Int64, Cstring, Ptr{UInt8}, Int64, Ptr{Int64}),
        index, column, buffer, capacity, length)
end

function paraflux_mpi_start(communicator, rank, size)
    ccall(address(:paraflux_mpi_start), Cint, (Ptr{Cint}, Ptr{Cint}, Ptr{Cint}), communicator,
        rank, size)
end

function paraflux_mpi_finish()
    ccall(address(:paraflux_mpi_finish), Cint, ())
end

function paraflux_problem_create(out)
    ccall(address(:paraflux_problem_create), Cint, (Ptr{Ptr{paraflux_problem}},), out)
end

function paraflux_problem_load(path, out)
    ccall(address(:paraflux_problem_load), Cint, (Cstring, Ptr{Ptr{paraflux_problem}}), path, out)
end

function paraflux_problem_parse(text, out)
    ccall(address(:paraflux_problem_parse), Cint, (Cstring, Ptr{Ptr{paraflux_problem}}), text,
        out)
end

function paraflux_problem_copy(problem, out)
    ccall(address(:paraflux_problem_copy), Cint, (Ptr{paraflux_problem},
        Ptr{Ptr{paraflux_problem}}), problem, out)
end

function paraflux_problem_destroy(problem)
    ccall(address(:paraflux_problem_destroy), Cvoid, (Ptr{paraflux_problem},), problem)
end

function paraflux_problem_set(problem, key, value)
    ccall(address(:paraflux_problem_set), Cint, (Ptr{paraflux_problem}, Cstring, Cstring),
        problem, key, value)
end

function paraflux_problem_set_real(problem, key, value)
    ccall(address(:paraflux_problem_set_real), Cint, (Ptr{paraflux_problem}, Cstring, Cdouble),
        problem, key, value)
end

function paraflux_problem_set_reals(problem, key, values, length)
    ccall(address(:paraflux_problem_set_reals), Cint, (Ptr{paraflux_problem}, Cstring,
        Ptr{Cdouble}, Int64), problem, key, values, length)
end

function paraflux_problem_unset(problem, key)
    ccall(address(:paraflux_problem_unset), Cint, (Ptr{paraflux_problem}, Cstring), problem, key)
end

function paraflux_problem_has(problem, key, found)
    ccall(address(:paraflux_problem_has), Cint, (Ptr{paraflux_problem}, Cstring, Ptr{Cint}),
        problem, key, found)
end

function paraflux_problem_set_mesh(problem, dimension, coordinates, coordinates_length,
    vertices_per_cell, cells, cells_length)
    ccall(address(:paraflux_problem_set_mesh), Cint, (Ptr{paraflux_problem}, Int64, Ptr{Cdouble},
        Int64, Int64, Ptr{Int64}, Int64), problem, dimension, coordinates, coordinates_length,
        vertices_per_cell, cells, cells_length)
end

function paraflux_problem_set_cell_tags(problem, tags, length)
    ccall(address(:paraflux_problem_set_cell_tags), Cint, (Ptr{paraflux_problem}, Ptr{Int64},
        Int64), problem, tags, length)
end

function paraflux_problem_set_facet_tags(problem, vertices_per_facet, facets, facets_length, tags,
    tags_length)
    ccall(address(:paraflux_problem_set_facet_tags), Cint, (Ptr{paraflux_problem}, Int64,
        Ptr{Int64}, Int64, Ptr{Int64}, Int64), problem, vertices_per_facet, facets, facets_length,
        tags, tags_length)
end

function paraflux_problem_set_table(problem, name, x, y, length)
    ccall(address(:paraflux_problem_set_table), Cint, (Ptr{paraflux_problem}, Cstring,
        Ptr{Cdouble}, Ptr{Cdouble}, Int64), problem, name, x, y, length)
end

function paraflux_problem_set_field(problem, name, layout, values, length)
    ccall(address(:paraflux_problem_set_field), Cint, (Ptr{paraflux_problem}, Cstring, Cint,
        Ptr{Cdouble}, Int64), problem, name, layout, values, length)
end

function paraflux_problem_set_law(problem, name, arguments, callback, context)
    ccall(address(:paraflux_problem_set_law), Cint, (Ptr{paraflux_problem}, Cstring, Int64,
        Ptr{Cvoid}, Ptr{Cvoid}), problem, name, arguments, callback, context)
end

function paraflux_problem_set_communicator(problem, communicator)
    ccall(address(:paraflux_problem_set_communicator), Cint, (Ptr{paraflux_problem}, Cint),
        problem, communicator)
end

function paraflux_solver_create(problem, out)
    ccall(address(:paraflux_solver_create), Cint, (Ptr{paraflux_problem},
        Ptr{Ptr{paraflux_solver}}), problem, out)
end

function paraflux_solver_destroy(solver)
    ccall(address(:paraflux_solver_destroy), Cvoid, (Ptr{paraflux_solver},), solver)
end

function paraflux_solver_set_log(solver, level, callback, context)
    ccall(address(:paraflux_solver_set_log), Cint, (Ptr{paraflux_solver}, Cint, Ptr{Cvoid},
        Ptr{Cvoid}), solver, level, callback, context)
end

function paraflux_solver_set_progress(solver, callback, context)
    ccall(address(:paraflux_solver_set_progress), Cint, (Ptr{paraflux_solver}, Ptr{Cvoid},
        Ptr{Cvoid}), solver, callback, context)
end

function paraflux_solver_run(solver)
    ccall(address(:paraflux_solver_run), Cint, (Ptr{paraflux_solver},), solver)
end

function paraflux_solver_step(solver)
    ccall(address(:paraflux_solver_step), Cint, (Ptr{paraflux_solver},), solver)
end

function paraflux_solver_advance(solver, t)
    ccall(address(:paraflux_solver_advance), Cint, (Ptr{paraflux_solver}, Cdouble), solver, t)
end

function paraflux_solver_advance_all(solvers, count, t, statuses)
    ccall(address(:paraflux_solver_advance_all), Cint, (Ptr{Ptr{paraflux_solver}}, Int64, Cdouble,
        Ptr{Cint}), solvers, count, t, statuses)
end

function paraflux_solver_write_output(solver)
    ccall(address(:paraflux_solver_write_output), Cint, (Ptr{paraflux_solver},), solver)
end

function paraflux_solver_cancel(solver)
    ccall(address(:paraflux_solver_cancel), Cint, (Ptr{paraflux_solver},), solver)
end

function paraflux_solver_restart(solver)
    ccall(address(:paraflux_solver_restart), Cint, (Ptr{paraflux_solver},), solver)
end

function paraflux_solver_time(solver, t)
    ccall(address(:paraflux_solver_time), Cint, (Ptr{paraflux_solver}, Ptr{Cdouble}), solver, t)
end

function paraflux_solver_time_span(solver, start, end_)
    ccall(address(:paraflux_solver_time_span), Cint, (Ptr{paraflux_solver}, Ptr{Cdouble},
        Ptr{Cdouble}), solver, start, end_)
end

function paraflux_solver_finished(solver, reason)
    ccall(address(:paraflux_solver_finished), Cint, (Ptr{paraflux_solver}, Ptr{Cint}), solver,
        reason)
end

function paraflux_solver_count(solver, what, count)
    ccall(address(:paraflux_solver_count), Cint, (Ptr{paraflux_solver}, Cstring, Ptr{Int64}),
        solver, what, count)
end

function paraflux_solver_name(solver, list, index, buffer, capacity, length)
    ccall(address(:paraflux_solver_name), Cint, (Ptr{paraflux_solver}, Cstring, Int64, Ptr{UInt8},
        Int64, Ptr{Int64}), solver, list, index, buffer, capacity, length)
end

function paraflux_solver_describe(solver, buffer, capacity, length)
    ccall(address(:paraflux_solver_describe), Cint, (Ptr{paraflux_solver}, Ptr{UInt8}, Int64,
        Ptr{Int64}), solver, buffer, capacity, length)
end

function paraflux_solver_get_nodes(solver, coordinates, capacity)
    ccall(address(:paraflux_solver_get_nodes), Cint, (Ptr{paraflux_solver}, Ptr{Cdouble}, Int64),
        solver, coordinates, capacity)
end

function paraflux_solver_get_cells(solver, cells, capacity)
    ccall(address(:paraflux_solver_get_cells), Cint, (Ptr{paraflux_solver}, Ptr{Int64}, Int64),
        solver, cells, capacity)
end

function paraflux_solver_get_solution(solver, values, capacity)
    ccall(address(:paraflux_solver_get_solution), Cint, (Ptr{paraflux_solver}, Ptr{Cdouble},
        Int64), solver, values, capacity)
end

function paraflux_solver_set_solution(solver, values, length)
    ccall(address(:paraflux_solver_set_solution), Cint, (Ptr{paraflux_solver}, Ptr{Cdouble},
        Int64), solver, values, length)
end

function paraflux_solver_get_unknown(solver, name, values, capacity)
    ccall(address(:paraflux_solver_get_unknown), Cint, (Ptr{paraflux_solver}, Cstring,
        Ptr{Cdouble}, Int64), solver, name, values, capacity)
end

function paraflux_solver_set_unknown(solver, name, values, length)
    ccall(address(:paraflux_solver_set_unknown), Cint, (Ptr{paraflux_solver}, Cstring,
        Ptr{Cdouble}, Int64), solver, name, values, length)
end

function paraflux_solver_get_parameter(solver, name, value)
    ccall(address(:paraflux_solver_get_parameter), Cint, (Ptr{paraflux_solver}, Cstring,
        Ptr{Cdouble}), solver, name, value)
end

function paraflux_solver_set_parameter(solver, name, value)
    ccall(address(:paraflux_solver_set_parameter), Cint, (Ptr{paraflux_solver}, Cstring, Cdouble),
        solver, name, value)
end

function paraflux_solver_set_field(solver, name, layout, values, length)
    ccall(address(:paraflux_solver_set_field), Cint, (Ptr{paraflux_solver}, Cstring, Cint,
        Ptr{Cdouble}, Int64), solver, name, layout, values, length)
end

function paraflux_solver_set_table(solver, name, x, y, length)
    ccall(address(:paraflux_solver_set_table), Cint, (Ptr{paraflux_solver}, Cstring, Ptr{Cdouble},
        Ptr{Cdouble}, Int64), solver, name, x, y, length)
end

function paraflux_solver_snapshot(solver, out)
    ccall(address(:paraflux_solver_snapshot), Cint, (Ptr{paraflux_solver},
        Ptr{Ptr{paraflux_snapshot}}), solver, out)
end

function paraflux_solver_rewind(solver, snapshot)
    ccall(address(:paraflux_solver_rewind), Cint, (Ptr{paraflux_solver}, Ptr{paraflux_snapshot}),
        solver, snapshot)
end

function paraflux_snapshot_destroy(snapshot)
    ccall(address(:paraflux_snapshot_destroy), Cvoid, (Ptr{paraflux_snapshot},), snapshot)
end

function paraflux_solver_clone(solver, out)
    ccall(address(:paraflux_solver_clone), Cint, (Ptr{paraflux_solver},
        Ptr{Ptr{paraflux_solver}}), solver, out)
end

function paraflux_solver_part_nodes(solver, unknown, part, nodes, capacity, length)
    ccall(address(:paraflux_solver_part_nodes), Cint, (Ptr{paraflux_solver}, Cstring, Cstring,
        Ptr{Int64}, Int64, Ptr{Int64}), solver, unknown, part, nodes, capacity, length)
end

function paraflux_solver_get_part_values(solver, unknown, part, values, capacity)
    ccall(address(:paraflux_solver_get_part_values), Cint, (Ptr{paraflux_solver}, Cstring,
        Cstring, Ptr{Cdouble}, Int64), solver, unknown, part, values, capacity)
end

function paraflux_solver_set_part_values(solver, unknown, part, values, length)
    ccall(address(:paraflux_solver_set_part_values), Cint, (Ptr{paraflux_solver}, Cstring,
        Cstring, Ptr{Cdouble}, Int64), solver, unknown, part, values, length)
end

function paraflux_solver_get_part_flows(solver, unknown, part, totals, rates, capacity)
    ccall(address(:paraflux_solver_get_part_flows), Cint, (Ptr{paraflux_solver}, Cstring, Cstring,
        Ptr{Cdouble}, Ptr{Cdouble}, Int64), solver, unknown, part, totals, rates, capacity)
end

function paraflux_solver_set_part_flows(solver, unknown, part, rates, length)
    ccall(address(:paraflux_solver_set_part_flows), Cint, (Ptr{paraflux_solver}, Cstring, Cstring,
        Ptr{Cdouble}, Int64), solver, unknown, part, rates, length)
end

function paraflux_solver_report(solver, name, value)
    ccall(address(:paraflux_solver_report), Cint, (Ptr{paraflux_solver}, Cstring, Ptr{Cdouble}),
        solver, name, value)
end

function paraflux_solver_evaluate(solver, expression, points, points_length, values, capacity)
    ccall(address(:paraflux_solver_evaluate), Cint, (Ptr{paraflux_solver}, Cstring, Ptr{Cdouble},
        Int64, Ptr{Cdouble}, Int64), solver, expression, points, points_length, values, capacity)
end

function paraflux_solver_integrate(solver, expression, over, value)
    ccall(address(:paraflux_solver_integrate), Cint, (Ptr{paraflux_solver}, Cstring, Cstring,
        Ptr{Cdouble}), solver, expression, over, value)
end

function paraflux_solver_statistic(solver, name, value)
    ccall(address(:paraflux_solver_statistic), Cint, (Ptr{paraflux_solver}, Cstring,
        Ptr{Cdouble}), solver, name, value)
end

function paraflux_solver_flow(solver, part, total, rate)
    ccall(address(:paraflux_solver_flow), Cint, (Ptr{paraflux_solver}, Cstring, Ptr{Cdouble},
        Ptr{Cdouble}), solver, part, total, rate)
end

function paraflux_solver_unknown_flow(solver, unknown, part, total, rate)
    ccall(address(:paraflux_solver_unknown_flow), Cint, (Ptr{paraflux_solver}, Cstring, Cstring,
        Ptr{Cdouble}, Ptr{Cdouble}), solver, unknown, part, total, rate)
end

function paraflux_solver_balance(solver, unknown, item, value)
    ccall(address(:paraflux_solver_balance), Cint, (Ptr{paraflux_solver}, Cstring, Cstring,
        Ptr{Cdouble}), solver, unknown, item, value)
end

function paraflux_solver_event_time(solver, index, t)
    ccall(address(:paraflux_solver_event_time), Cint, (Ptr{paraflux_solver}, Int64, Ptr{Cdouble}),
        solver, index, t)
end

function paraflux_solver_sensitivity(solver, report, parameter, value)
    ccall(address(:paraflux_solver_sensitivity), Cint, (Ptr{paraflux_solver}, Cstring, Cstring,
        Ptr{Cdouble}), solver, report, parameter, value)
end

function paraflux_solver_get_sensitivity(solver, parameter, values, capacity)
    ccall(address(:paraflux_solver_get_sensitivity), Cint, (Ptr{paraflux_solver}, Cstring,
        Ptr{Cdouble}, Int64), solver, parameter, values, capacity)
end

function paraflux_solver_gradient(solver, report, parameter, values, capacity, length)
    ccall(address(:paraflux_solver_gradient), Cint, (Ptr{paraflux_solver}, Cstring, Cstring,
        Ptr{Cdouble}, Int64, Ptr{Int64}), solver, report, parameter, values, capacity, length)
end

function paraflux_solver_observe(solver, report, weight)
    ccall(address(:paraflux_solver_observe), Cint, (Ptr{paraflux_solver}, Cstring, Cdouble),
        solver, report, weight)
end

function paraflux_solver_fit(solver)
    ccall(address(:paraflux_solver_fit), Cint, (Ptr{paraflux_solver},), solver)
end

function paraflux_solver_fit_values(solver, name, values, capacity, length)
    ccall(address(:paraflux_solver_fit_values), Cint, (Ptr{paraflux_solver}, Cstring,
        Ptr{Cdouble}, Int64, Ptr{Int64}), solver, name, values, capacity, length)
end

function paraflux_solver_fit_text(solver, buffer, capacity, length)
    ccall(address(:paraflux_solver_fit_text), Cint, (Ptr{paraflux_solver}, Ptr{UInt8}, Int64,
        Ptr{Int64}), solver, buffer, capacity, length)
end

function paraflux_solver_verify(solver, study)
    ccall(address(:paraflux_solver_verify), Cint, (Ptr{paraflux_solver}, Cstring), solver, study)
end

function paraflux_solver_study_values(solver, name, values, capacity, length)
    ccall(address(:paraflux_solver_study_values), Cint, (Ptr{paraflux_solver}, Cstring,
        Ptr{Cdouble}, Int64, Ptr{Int64}), solver, name, values, capacity, length)
end

function paraflux_solver_study_order(solver, norm, observed, predicted, missed)
    ccall(address(:paraflux_solver_study_order), Cint, (Ptr{paraflux_solver}, Cstring,
        Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cint}), solver, norm, observed, predicted, missed)
end

function paraflux_solver_study_text(solver, buffer, capacity, length)
    ccall(address(:paraflux_solver_study_text), Cint, (Ptr{paraflux_solver}, Ptr{UInt8}, Int64,
        Ptr{Int64}), solver, buffer, capacity, length)
end

function paraflux_solver_save(solver, path)
    ccall(address(:paraflux_solver_save), Cint, (Ptr{paraflux_solver}, Cstring), solver, path)
end

function paraflux_solver_restore(solver, path)
    ccall(address(:paraflux_solver_restore), Cint, (Ptr{paraflux_solver}, Cstring), solver, path)
end

function paraflux_solver_resume(solver, found)
    ccall(address(:paraflux_solver_resume), Cint, (Ptr{paraflux_solver}, Ptr{Cint}), solver,
        found)
end

end
