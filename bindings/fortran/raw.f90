! paraflux.h, one to one. bindings/generate.py writes this file: do not edit it.
module paraflux_constants
  implicit none
  integer, parameter :: PARAFLUX_VERSION_MAJOR = 0
  integer, parameter :: PARAFLUX_VERSION_MINOR = 1
  integer, parameter :: PARAFLUX_VERSION_PATCH = 0
  integer, parameter :: PARAFLUX_OK = 0
  integer, parameter :: PARAFLUX_SOLVE_FAILED = 1
  integer, parameter :: PARAFLUX_BAD_INPUT = 2
  integer, parameter :: PARAFLUX_BAD_ARGUMENT = 3
  integer, parameter :: PARAFLUX_OUTPUT_FAILED = 4
  integer, parameter :: PARAFLUX_OUT_OF_MEMORY = 5
  integer, parameter :: PARAFLUX_CANCELLED = 6
  integer, parameter :: PARAFLUX_INTERNAL = 7
  integer, parameter :: PARAFLUX_UNFINISHED = 0
  integer, parameter :: PARAFLUX_REACHED_END = 1
  integer, parameter :: PARAFLUX_STOPPED = 2
  integer, parameter :: PARAFLUX_STEADY = 3
  integer, parameter :: PARAFLUX_LOG_WARNING = 1
  integer, parameter :: PARAFLUX_LOG_INFO = 2
  integer, parameter :: PARAFLUX_LOG_DEBUG = 3
  integer, parameter :: PARAFLUX_AT_NODES = 1
  integer, parameter :: PARAFLUX_ON_CELLS = 2
  integer, parameter :: PARAFLUX_SERIAL = -1
end module

module paraflux_c
  use, intrinsic :: iso_c_binding
  implicit none

  abstract interface
    subroutine c_log_callback(context, level, line) bind(c)
      import
      type(c_ptr), value :: context
      integer(c_int), value :: level
      character(kind=c_char), intent(in) :: line(*)
    end subroutine
    function c_progress_callback(context, t, step) bind(c)
      import
      type(c_ptr), value :: context
      real(c_double), value :: t
      real(c_double), value :: step
      integer(c_int) :: c_progress_callback
    end function
    subroutine c_law_callback(context, count, arguments, values, derivatives) bind(c)
      import
      type(c_ptr), value :: context
      integer(c_int64_t), value :: count
      real(c_double), intent(in) :: arguments(*)
      real(c_double), intent(inout) :: values(*)
      real(c_double), intent(inout) :: derivatives(*)
    end subroutine
  end interface

  interface
    function c_version() bind(c, name="paraflux_version")
      import
      type(c_ptr) :: c_version
    end function
    function c_last_error() bind(c, name="paraflux_last_error")
      import
      type(c_ptr) :: c_last_error
    end function
    function c_status_name(status) bind(c, name="paraflux_status_name")
      import
      integer(c_int), value :: status
      type(c_ptr) :: c_status_name
    end function
    function c_key_count(count) bind(c, name="paraflux_key_count")
      import
      integer(c_int64_t), intent(inout) :: count
      integer(c_int) :: c_key_count
    end function
    function c_key_text(index, column, buffer, capacity, length) bind(c, name="paraflux_key_text")
      import
      integer(c_int64_t), value :: index
      character(kind=c_char), intent(in) :: column(*)
      character(kind=c_char), intent(inout) :: buffer(*)
      integer(c_int64_t), value :: capacity
      integer(c_int64_t), intent(inout) :: length
      integer(c_int) :: c_key_text
    end function
    function c_mpi_start(communicator, rank, size) bind(c, name="paraflux_mpi_start")
      import
      integer(c_int), intent(inout) :: communicator
      integer(c_int), intent(inout) :: rank
      integer(c_int), intent(inout) :: size
      integer(c_int) :: c_mpi_start
    end function
    function c_mpi_finish() bind(c, name="paraflux_mpi_finish")
      import
      integer(c_int) :: c_mpi_finish
    end function
    function c_problem_create(out) bind(c, name="paraflux_problem_create")
      import
      type(c_ptr), intent(out) :: out
      integer(c_int) :: c_problem_create
    end function
    function c_problem_load(path, out) bind(c, name="paraflux_problem_load")
      import
      character(kind=c_char), intent(in) :: path(*)
      type(c_ptr), intent(out) :: out
      integer(c_int) :: c_problem_load
    end function
    function c_problem_parse(text, out) bind(c, name="paraflux_problem_parse")
      import
      character(kind=c_char), intent(in) :: text(*)
      type(c_ptr), intent(out) :: out
      integer(c_int) :: c_problem_parse
    end function
    function c_problem_copy(problem, out) bind(c, name="paraflux_problem_copy")
      import
      type(c_ptr), value :: problem
      type(c_ptr), intent(out) :: out
      integer(c_int) :: c_problem_copy
    end function
    subroutine c_problem_destroy(problem) bind(c, name="paraflux_problem_destroy")
      import
      type(c_ptr), value :: problem
    end subroutine
    function c_problem_set(problem, key, value) bind(c, name="paraflux_problem_set")
      import
      type(c_ptr), value :: problem
      character(kind=c_char), intent(in) :: key(*)
      character(kind=c_char), intent(in) :: value(*)
      integer(c_int) :: c_problem_set
    end function
    function c_problem_set_real(problem, key, value) bind(c, name="paraflux_problem_set_real")
      import
      type(c_ptr), value :: problem
      character(kind=c_char), intent(in) :: key(*)
      real(c_double), value :: value
      integer(c_int) :: c_problem_set_real
    end function
    function c_problem_set_reals(problem, key, values, length) bind(c, &
        name="paraflux_problem_set_reals")
      import
      type(c_ptr), value :: problem
      character(kind=c_char), intent(in) :: key(*)
      real(c_double), intent(in) :: values(*)
      integer(c_int64_t), value :: length
      integer(c_int) :: c_problem_set_reals
    end function
    function c_problem_unset(problem, key) bind(c, name="paraflux_problem_unset")
      import
      type(c_ptr), value :: problem
      character(kind=c_char), intent(in) :: key(*)
      integer(c_int) :: c_problem_unset
    end function
    function c_problem_has(problem, key, found) bind(c, name="paraflux_problem_has")
      import
      type(c_ptr), value :: problem
      character(kind=c_char), intent(in) :: key(*)
      integer(c_int), intent(inout) :: found
      integer(c_int) :: c_problem_has
    end function
    function c_problem_set_mesh(problem, dimension, coordinates, coordinates_length, &
        vertices_per_cell, cells, cells_length) bind(c, name="paraflux_problem_set_mesh")
      import
      type(c_ptr), value :: problem
      integer(c_int64_t), value :: dimension
      real(c_double), intent(in) :: coordinates(*)
      integer(c_int64_t), value :: coordinates_length
      integer(c_int64_t), value :: vertices_per_cell
      integer(c_int64_t), intent(in) :: cells(*)
      integer(c_int64_t), value :: cells_length
      integer(c_int) :: c_problem_set_mesh
    end function
    function c_problem_set_cell_tags(problem, tags, length) bind(c, &
        name="paraflux_problem_set_cell_tags")
      import
      type(c_ptr), value :: problem
      integer(c_int64_t), intent(in) :: tags(*)
      integer(c_int64_t), value :: length
      integer(c_int) :: c_problem_set_cell_tags
    end function
    function c_problem_set_facet_tags(problem, vertices_per_facet, facets, facets_length, tags, &
        tags_length) bind(c, name="paraflux_problem_set_facet_tags")
      import
      type(c_ptr), value :: problem
      integer(c_int64_t), value :: vertices_per_facet
      integer(c_int64_t), intent(in) :: facets(*)
      integer(c_int64_t), value :: facets_length
      integer(c_int64_t), intent(in) :: tags(*)
      integer(c_int64_t), value :: tags_length
      integer(c_int) :: c_problem_set_facet_tags
    end function
    function c_problem_set_table(problem, name, x, y, length) bind(c, &
        name="paraflux_problem_set_table")
      import
      type(c_ptr), value :: problem
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), intent(in) :: x(*)
      real(c_double), intent(in) :: y(*)
      integer(c_int64_t), value :: length
      integer(c_int) :: c_problem_set_table
    end function
    function c_problem_set_field(problem, name, layout, values, length) bind(c, &
        name="paraflux_problem_set_field")
      import
      type(c_ptr), value :: problem
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int), value :: layout
      real(c_double), intent(in) :: values(*)
      integer(c_int64_t), value :: length
      integer(c_int) :: c_problem_set_field
    end function
    function c_problem_set_law(problem, name, arguments, callback, context) bind(c, &
        name="paraflux_problem_set_law")
      import
      type(c_ptr), value :: problem
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int64_t), value :: arguments
      type(c_funptr), value :: callback
      type(c_ptr), value :: context
      integer(c_int) :: c_problem_set_law
    end function
    function c_problem_set_communicator(problem, communicator) bind(c, &
        name="paraflux_problem_set_communicator")
      import
      type(c_ptr), value :: problem
      integer(c_int), value :: communicator
      integer(c_int) :: c_problem_set_communicator
    end function
    function c_solver_create(problem, out) bind(c, name="paraflux_solver_create")
      import
      type(c_ptr), value :: problem
      type(c_ptr), intent(out) :: out
      integer(c_int) :: c_solver_create
    end function
    subroutine c_solver_destroy(solver) bind(c, name="paraflux_solver_destroy")
      import
      type(c_ptr), value :: solver
    end subroutine
    function c_solver_set_log(solver, level, callback, context) bind(c, &
        name="paraflux_solver_set_log")
      import
      type(c_ptr), value :: solver
      integer(c_int), value :: level
      type(c_funptr), value :: callback
      type(c_ptr), value :: context
      integer(c_int) :: c_solver_set_log
    end function
    function c_solver_set_progress(solver, callback, context) bind(c, &
        name="paraflux_solver_set_progress")
      import
      type(c_ptr), value :: solver
      type(c_funptr), value :: callback
      type(c_ptr), value :: context
      integer(c_int) :: c_solver_set_progress
    end function
    function c_solver_run(solver) bind(c, name="paraflux_solver_run")
      import
      type(c_ptr), value :: solver
      integer(c_int) :: c_solver_run
    end function
    function c_solver_step(solver) bind(c, name="paraflux_solver_step")
      import
      type(c_ptr), value :: solver
      integer(c_int) :: c_solver_step
    end function
    function c_solver_advance(solver, t) bind(c, name="paraflux_solver_advance")
      import
      type(c_ptr), value :: solver
      real(c_double), value :: t
      integer(c_int) :: c_solver_advance
    end function
    function c_solver_advance_all(solvers, count, t, statuses) bind(c, &
        name="paraflux_solver_advance_all")
      import
      type(c_ptr), intent(in) :: solvers(*)
      integer(c_int64_t), value :: count
      real(c_double), value :: t
      integer(c_int), intent(inout) :: statuses(*)
      integer(c_int) :: c_solver_advance_all
    end function
    function c_solver_write_output(solver) bind(c, name="paraflux_solver_write_output")
      import
      type(c_ptr), value :: solver
      integer(c_int) :: c_solver_write_output
    end function
    function c_solver_cancel(solver) bind(c, name="paraflux_solver_cancel")
      import
      type(c_ptr), value :: solver
      integer(c_int) :: c_solver_cancel
    end function
    function c_solver_restart(solver) bind(c, name="paraflux_solver_restart")
      import
      type(c_ptr), value :: solver
      integer(c_int) :: c_solver_restart
    end function
    function c_solver_time(solver, t) bind(c, name="paraflux_solver_time")
      import
      type(c_ptr), value :: solver
      real(c_double), intent(inout) :: t
      integer(c_int) :: c_solver_time
    end function
    function c_solver_time_span(solver, start, end) bind(c, name="paraflux_solver_time_span")
      import
      type(c_ptr), value :: solver
      real(c_double), intent(inout) :: start
      real(c_double), intent(inout) :: end
      integer(c_int) :: c_solver_time_span
    end function
    function c_solver_finished(solver, reason) bind(c, name="paraflux_solver_finished")
      import
      type(c_ptr), value :: solver
      integer(c_int), intent(inout) :: reason
      integer(c_int) :: c_solver_finished
    end function
    function c_solver_count(solver, what, count) bind(c, name="paraflux_solver_count")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: what(*)
      integer(c_int64_t), intent(inout) :: count
      integer(c_int) :: c_solver_count
    end function
    function c_solver_name(solver, list, index, buffer, capacity, length) bind(c, &
        name="paraflux_solver_name")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: list(*)
      integer(c_int64_t), value :: index
      character(kind=c_char), intent(inout) :: buffer(*)
      integer(c_int64_t), value :: capacity
      integer(c_int64_t), intent(inout) :: length
      integer(c_int) :: c_solver_name
    end function
    function c_solver_describe(solver, buffer, capacity, length) bind(c, &
        name="paraflux_solver_describe")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(inout) :: buffer(*)
      integer(c_int64_t), value :: capacity
      integer(c_int64_t), intent(inout) :: length
      integer(c_int) :: c_solver_describe
    end function
    function c_solver_get_nodes(solver, coordinates, capacity) bind(c, &
        name="paraflux_solver_get_nodes")
      import
      type(c_ptr), value :: solver
      real(c_double), intent(inout) :: coordinates(*)
      integer(c_int64_t), value :: capacity
      integer(c_int) :: c_solver_get_nodes
    end function
    function c_solver_get_cells(solver, cells, capacity) bind(c, name="paraflux_solver_get_cells")
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), intent(inout) :: cells(*)
      integer(c_int64_t), value :: capacity
      integer(c_int) :: c_solver_get_cells
    end function
    function c_solver_get_solution(solver, values, capacity) bind(c, &
        name="paraflux_solver_get_solution")
      import
      type(c_ptr), value :: solver
      real(c_double), intent(inout) :: values(*)
      integer(c_int64_t), value :: capacity
      integer(c_int) :: c_solver_get_solution
    end function
    function c_solver_set_solution(solver, values, length) bind(c, &
        name="paraflux_solver_set_solution")
      import
      type(c_ptr), value :: solver
      real(c_double), intent(in) :: values(*)
      integer(c_int64_t), value :: length
      integer(c_int) :: c_solver_set_solution
    end function
    function c_solver_get_unknown(solver, name, values, capacity) bind(c, &
        name="paraflux_solver_get_unknown")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), intent(inout) :: values(*)
      integer(c_int64_t), value :: capacity
      integer(c_int) :: c_solver_get_unknown
    end function
    function c_solver_set_unknown(solver, name, values, length) bind(c, &
        name="paraflux_solver_set_unknown")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), intent(in) :: values(*)
      integer(c_int64_t), value :: length
      integer(c_int) :: c_solver_set_unknown
    end function
    function c_solver_get_parameter(solver, name, value) bind(c, &
        name="paraflux_solver_get_parameter")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), intent(inout) :: value
      integer(c_int) :: c_solver_get_parameter
    end function
    function c_solver_set_parameter(solver, name, value) bind(c, &
        name="paraflux_solver_set_parameter")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), value :: value
      integer(c_int) :: c_solver_set_parameter
    end function
    function c_solver_set_field(solver, name, layout, values, length) bind(c, &
        name="paraflux_solver_set_field")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int), value :: layout
      real(c_double), intent(in) :: values(*)
      integer(c_int64_t), value :: length
      integer(c_int) :: c_solver_set_field
    end function
    function c_solver_set_table(solver, name, x, y, length) bind(c, &
        name="paraflux_solver_set_table")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), intent(in) :: x(*)
      real(c_double), intent(in) :: y(*)
      integer(c_int64_t), value :: length
      integer(c_int) :: c_solver_set_table
    end function
    function c_solver_snapshot(solver, out) bind(c, name="paraflux_solver_snapshot")
      import
      type(c_ptr), value :: solver
      type(c_ptr), intent(out) :: out
      integer(c_int) :: c_solver_snapshot
    end function
    function c_solver_rewind(solver, snapshot) bind(c, name="paraflux_solver_rewind")
      import
      type(c_ptr), value :: solver
      type(c_ptr), value :: snapshot
      integer(c_int) :: c_solver_rewind
    end function
    subroutine c_snapshot_destroy(snapshot) bind(c, name="paraflux_snapshot_destroy")
      import
      type(c_ptr), value :: snapshot
    end subroutine
    function c_solver_clone(solver, out) bind(c, name="paraflux_solver_clone")
      import
      type(c_ptr), value :: solver
      type(c_ptr), intent(out) :: out
      integer(c_int) :: c_solver_clone
    end function
    function c_solver_part_nodes(solver, unknown, part, nodes, capacity, length) bind(c, &
        name="paraflux_solver_part_nodes")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: unknown(*)
      character(kind=c_char), intent(in) :: part(*)
      integer(c_int64_t), intent(inout) :: nodes(*)
      integer(c_int64_t), value :: capacity
      integer(c_int64_t), intent(inout) :: length
      integer(c_int) :: c_solver_part_nodes
    end function
    function c_solver_get_part_values(solver, unknown, part, values, capacity) bind(c, &
        name="paraflux_solver_get_part_values")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: unknown(*)
      character(kind=c_char), intent(in) :: part(*)
      real(c_double), intent(inout) :: values(*)
      integer(c_int64_t), value :: capacity
      integer(c_int) :: c_solver_get_part_values
    end function
    function c_solver_set_part_values(solver, unknown, part, values, length) bind(c, &
        name="paraflux_solver_set_part_values")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: unknown(*)
      character(kind=c_char), intent(in) :: part(*)
      real(c_double), intent(in) :: values(*)
      integer(c_int64_t), value :: length
      integer(c_int) :: c_solver_set_part_values
    end function
    function c_solver_get_part_flows(solver, unknown, part, totals, rates, capacity) bind(c, &
        name="paraflux_solver_get_part_flows")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: unknown(*)
      character(kind=c_char), intent(in) :: part(*)
      real(c_double), intent(inout) :: totals(*)
      real(c_double), intent(inout) :: rates(*)
      integer(c_int64_t), value :: capacity
      integer(c_int) :: c_solver_get_part_flows
    end function
    function c_solver_set_part_flows(solver, unknown, part, rates, length) bind(c, &
        name="paraflux_solver_set_part_flows")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: unknown(*)
      character(kind=c_char), intent(in) :: part(*)
      real(c_double), intent(in) :: rates(*)
      integer(c_int64_t), value :: length
      integer(c_int) :: c_solver_set_part_flows
    end function
    function c_solver_report(solver, name, value) bind(c, name="paraflux_solver_report")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), intent(inout) :: value
      integer(c_int) :: c_solver_report
    end function
    function c_solver_evaluate(solver, expression, points, points_length, values, capacity) &
        bind(c, name="paraflux_solver_evaluate")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: expression(*)
      real(c_double), intent(in) :: points(*)
      integer(c_int64_t), value :: points_length
      real(c_double), intent(inout) :: values(*)
      integer(c_int64_t), value :: capacity
      integer(c_int) :: c_solver_evaluate
    end function
    function c_solver_integrate(solver, expression, over, value) bind(c, &
        name="paraflux_solver_integrate")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: expression(*)
      character(kind=c_char), intent(in) :: over(*)
      real(c_double), intent(inout) :: value
      integer(c_int) :: c_solver_integrate
    end function
    function c_solver_statistic(solver, name, value) bind(c, name="paraflux_solver_statistic")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), intent(inout) :: value
      integer(c_int) :: c_solver_statistic
    end function
    function c_solver_flow(solver, part, total, rate) bind(c, name="paraflux_solver_flow")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: part(*)
      real(c_double), intent(inout) :: total
      real(c_double), intent(inout) :: rate
      integer(c_int) :: c_solver_flow
    end function
    function c_solver_unknown_flow(solver, unknown, part, total, rate) bind(c, &
        name="paraflux_solver_unknown_flow")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: unknown(*)
      character(kind=c_char), intent(in) :: part(*)
      real(c_double), intent(inout) :: total
      real(c_double), intent(inout) :: rate
      integer(c_int) :: c_solver_unknown_flow
    end function
    function c_solver_balance(solver, unknown, item, value) bind(c, &
        name="paraflux_solver_balance")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: unknown(*)
      character(kind=c_char), intent(in) :: item(*)
      real(c_double), intent(inout) :: value
      integer(c_int) :: c_solver_balance
    end function
    function c_solver_event_time(solver, index, t) bind(c, name="paraflux_solver_event_time")
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: index
      real(c_double), intent(inout) :: t
      integer(c_int) :: c_solver_event_time
    end function
    function c_solver_sensitivity(solver, report, parameter, value) bind(c, &
        name="paraflux_solver_sensitivity")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: report(*)
      character(kind=c_char), intent(in) :: parameter(*)
      real(c_double), intent(inout) :: value
      integer(c_int) :: c_solver_sensitivity
    end function
    function c_solver_get_sensitivity(solver, parameter, values, capacity) bind(c, &
        name="paraflux_solver_get_sensitivity")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: parameter(*)
      real(c_double), intent(inout) :: values(*)
      integer(c_int64_t), value :: capacity
      integer(c_int) :: c_solver_get_sensitivity
    end function
    function c_solver_gradient(solver, report, parameter, values, capacity, length) bind(c, &
        name="paraflux_solver_gradient")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: report(*)
      character(kind=c_char), intent(in) :: parameter(*)
      real(c_double), intent(inout) :: values(*)
      integer(c_int64_t), value :: capacity
      integer(c_int64_t), intent(inout) :: length
      integer(c_int) :: c_solver_gradient
    end function
    function c_solver_observe(solver, report, weight) bind(c, name="paraflux_solver_observe")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: report(*)
      real(c_double), value :: weight
      integer(c_int) :: c_solver_observe
    end function
    function c_solver_fit(solver) bind(c, name="paraflux_solver_fit")
      import
      type(c_ptr), value :: solver
      integer(c_int) :: c_solver_fit
    end function
    function c_solver_fit_values(solver, name, values, capacity, length) bind(c, &
        name="paraflux_solver_fit_values")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), intent(inout) :: values(*)
      integer(c_int64_t), value :: capacity
      integer(c_int64_t), intent(inout) :: length
      integer(c_int) :: c_solver_fit_values
    end function
    function c_solver_fit_text(solver, buffer, capacity, length) bind(c, &
        name="paraflux_solver_fit_text")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(inout) :: buffer(*)
      integer(c_int64_t), value :: capacity
      integer(c_int64_t), intent(inout) :: length
      integer(c_int) :: c_solver_fit_text
    end function
    function c_solver_verify(solver, study) bind(c, name="paraflux_solver_verify")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: study(*)
      integer(c_int) :: c_solver_verify
    end function
    function c_solver_study_values(solver, name, values, capacity, length) bind(c, &
        name="paraflux_solver_study_values")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), intent(inout) :: values(*)
      integer(c_int64_t), value :: capacity
      integer(c_int64_t), intent(inout) :: length
      integer(c_int) :: c_solver_study_values
    end function
    function c_solver_study_order(solver, norm, observed, predicted, missed) bind(c, &
        name="paraflux_solver_study_order")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: norm(*)
      real(c_double), intent(inout) :: observed
      real(c_double), intent(inout) :: predicted
      integer(c_int), intent(inout) :: missed
      integer(c_int) :: c_solver_study_order
    end function
    function c_solver_study_text(solver, buffer, capacity, length) bind(c, &
        name="paraflux_solver_study_text")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(inout) :: buffer(*)
      integer(c_int64_t), value :: capacity
      integer(c_int64_t), intent(inout) :: length
      integer(c_int) :: c_solver_study_text
    end function
    function c_solver_save(solver, path) bind(c, name="paraflux_solver_save")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: path(*)
      integer(c_int) :: c_solver_save
    end function
    function c_solver_restore(solver, path) bind(c, name="paraflux_solver_restore")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: path(*)
      integer(c_int) :: c_solver_restore
    end function
    function c_solver_resume(solver, found) bind(c, name="paraflux_solver_resume")
      import
      type(c_ptr), value :: solver
      integer(c_int), intent(inout) :: found
      integer(c_int) :: c_solver_resume
    end function
  end interface
end module
