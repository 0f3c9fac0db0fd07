! Reading and changing the state of a solver. A function that fails gives 0, or an empty result.
module paraflux_states
  use, intrinsic :: iso_fortran_env, only: int64
  use paraflux_registry
  use paraflux_support
  implicit none
  private
  public :: solver_state, handle, extent

  type, abstract :: solver_state
    type(ticket) :: held
  contains
    procedure :: time => current_time, time_span, finished, outcome
    procedure :: count => count_of, name => name_in, describe
    procedure :: nodes, cells, solution, set_solution, unknown => get_unknown, set_unknown
    procedure :: parameter => get_parameter, set_parameter, set_field, set_table
    procedure :: report, integrate, statistic, flow, unknown_flow, balance, event_time
    generic :: evaluate => evaluate_point, evaluate_points
    procedure, private :: evaluate_point, evaluate_points
  end type

contains

  ! Null before `create` and after `destroy`, which the library reports as a bad argument.
  type(c_ptr) function handle(self)
    class(solver_state), intent(in) :: self
    handle = handle_in(self%held)
  end function

  real(c_double) function current_time(self, stat, errmsg) result(value)
    class(solver_state), intent(in) :: self
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    value = 0
    call check(c_solver_time(handle(self), value), stat, errmsg)
  end function

  ! [time.start, time.end]
  function time_span(self, stat, errmsg) result(span)
    class(solver_state), intent(in) :: self
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    real(c_double) :: span(2)
    span = 0
    call check(c_solver_time_span(handle(self), span(1), span(2)), stat, errmsg)
  end function

  ! PARAFLUX_UNFINISHED, PARAFLUX_REACHED_END, PARAFLUX_STOPPED or PARAFLUX_STEADY.
  integer function outcome(self, stat, errmsg) result(reason)
    class(solver_state), intent(in) :: self
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(c_int) :: code
    code = PARAFLUX_UNFINISHED
    call check(c_solver_finished(handle(self), code), stat, errmsg)
    reason = code
  end function

  logical function finished(self, stat, errmsg)
    class(solver_state), intent(in) :: self
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    finished = outcome(self, stat, errmsg) /= PARAFLUX_UNFINISHED
  end function

  ! `what` is "dimension", "degree", "components", "vertices", "nodes", "cells", "nodes_per_cell",
  ! or one of the lists of `name`.
  integer function count_of(self, what, stat, errmsg)
    class(solver_state), intent(in) :: self
    character(*), intent(in) :: what
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(int64) :: wide
    wide = 0
    call check(c_solver_count(handle(self), to_c(what), wide), stat, errmsg)
    if (wide > huge(0)) then
      call fail(PARAFLUX_BAD_ARGUMENT, "too many " // trim(what) // " for an integer", stat, errmsg)
      wide = 0
    end if
    count_of = int(wide)
  end function

  ! Entry `index`, from 1, of one of the lists of paraflux_solver_name, such as "unknowns".
  function name_in(self, list, index, stat, errmsg) result(text)
    class(solver_state), intent(in) :: self
    character(*), intent(in) :: list
    integer, intent(in) :: index
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    character(:), allocatable :: text
    character(kind=c_char), allocatable :: buffer(:)
    integer(int64) :: place, entries, length
    integer(c_int) :: status
    text = ""
    place = index
    entries = count_of(self, list, stat, errmsg)
    if (failed(stat)) return
    call check_range("the index", place, place, entries, PARAFLUX_BAD_ARGUMENT, stat, errmsg)
    if (failed(stat)) return
    do while (needs_call(buffer, length))
      status = c_solver_name(handle(self), to_c(list), place - 1, buffer, length + 1, length)
    end do
    call check(status, stat, errmsg)
    call from_c(buffer, text)
  end function

  ! Lines for people to read, on the mesh, the boundary parts and the method.
  function describe(self, stat, errmsg) result(text)
    class(solver_state), intent(in) :: self
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    character(:), allocatable :: text
    character(kind=c_char), allocatable :: buffer(:)
    integer(int64) :: length
    integer(c_int) :: status
    do while (needs_call(buffer, length))
      status = c_solver_describe(handle(self), buffer, length + 1, length)
    end do
    call check(status, stat, errmsg)
    call from_c(buffer, text)
  end function

  ! For sizing a result. If it fails, so does the call that fills the result, which reports it.
  integer function extent(self, what)
    class(solver_state), intent(in) :: self
    character(*), intent(in) :: what
    integer :: ignored
    extent = count_of(self, what, ignored)
  end function

  ! (dimension, node). The vertices come first, in the order of a host's mesh.
  function nodes(self, stat, errmsg)
    class(solver_state), intent(in) :: self
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    real(c_double), allocatable :: nodes(:, :)
    allocate (nodes(extent(self, "dimension"), extent(self, "nodes")))
    call check(c_solver_get_nodes(handle(self), nodes, size(nodes, kind=int64)), stat, errmsg)
  end function

  ! (:, cell), with node numbers from 1. Cells are simplices, and their vertices come first.
  function cells(self, stat, errmsg)
    class(solver_state), intent(in) :: self
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer, allocatable :: cells(:, :)
    integer(int64), allocatable :: wide(:, :)
    allocate (wide(extent(self, "nodes_per_cell"), extent(self, "cells")), source=0_int64)
    call check(c_solver_get_cells(handle(self), wide, size(wide, kind=int64)), stat, errmsg)
    cells = int(wide + 1)
  end function

  ! u at the nodes. For a system, the unknowns of a node stand together.
  function solution(self, stat, errmsg) result(u)
    class(solver_state), intent(in) :: self
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    real(c_double), allocatable :: u(:)
    allocate (u(extent(self, "components") * extent(self, "nodes")))
    call check(c_solver_get_solution(handle(self), u, size(u, kind=int64)), stat, errmsg)
  end function

  subroutine set_solution(self, values, stat, errmsg)
    class(solver_state), intent(inout) :: self
    real(c_double), intent(in) :: values(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_solver_set_solution(handle(self), values, size(values, kind=int64)), stat, errmsg)
  end subroutine

  ! One unknown at the nodes.
  function get_unknown(self, name, stat, errmsg) result(u)
    class(solver_state), intent(in) :: self
    character(*), intent(in) :: name
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    real(c_double), allocatable :: u(:)
    allocate (u(extent(self, "nodes")), source=0.0_c_double)
    call check(c_solver_get_unknown(handle(self), to_c(name), u, size(u, kind=int64)), stat, errmsg)
  end function

  subroutine set_unknown(self, name, values, stat, errmsg)
    class(solver_state), intent(inout) :: self
    character(*), intent(in) :: name
    real(c_double), intent(in) :: values(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_solver_set_unknown(handle(self), to_c(name), values, size(values, kind=int64)), &
        stat, errmsg)
  end subroutine

  ! A number under `define`: "NAME", or "REGION.NAME" for a region's own.
  real(c_double) function get_parameter(self, name, stat, errmsg) result(value)
    class(solver_state), intent(in) :: self
    character(*), intent(in) :: name
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    value = 0
    call check(c_solver_get_parameter(handle(self), to_c(name), value), stat, errmsg)
  end function

  ! Holds from the current time on, with no new set-up.
  subroutine set_parameter(self, name, value, stat, errmsg)
    class(solver_state), intent(inout) :: self
    character(*), intent(in) :: name
    real(c_double), intent(in) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_solver_set_parameter(handle(self), to_c(name), value), stat, errmsg)
  end subroutine

  ! Replaces a field that the problem has, from the current time on.
  subroutine set_field(self, name, layout, values, stat, errmsg)
    class(solver_state), intent(inout) :: self
    character(*), intent(in) :: name
    integer, intent(in) :: layout
    real(c_double), intent(in) :: values(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_solver_set_field(handle(self), to_c(name), int(layout, c_int), values, &
        size(values, kind=int64)), stat, errmsg)
  end subroutine

  ! Replaces a table that the problem has, from the current time on.
  subroutine set_table(self, name, x, y, stat, errmsg)
    class(solver_state), intent(inout) :: self
    character(*), intent(in) :: name
    real(c_double), intent(in) :: x(:), y(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check_columns(name, x, y, stat, errmsg)
    if (failed(stat)) return
    call check(c_solver_set_table(handle(self), to_c(name), x, y, size(x, kind=int64)), stat, &
        errmsg)
  end subroutine

  real(c_double) function report(self, name, stat, errmsg) result(value)
    class(solver_state), intent(in) :: self
    character(*), intent(in) :: name
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    value = 0
    call check(c_solver_report(handle(self), to_c(name), value), stat, errmsg)
  end function

  ! A scalar expression at each of points(dimension, point).
  function evaluate_points(self, expression, points, stat, errmsg) result(values)
    class(solver_state), intent(in) :: self
    character(*), intent(in) :: expression
    real(c_double), intent(in) :: points(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    real(c_double) :: values(size(points, 2))
    integer :: dimension
    values = 0
    dimension = count_of(self, "dimension", stat, errmsg)
    if (failed(stat)) return
    if (size(points, 1) /= dimension) then
      call fail(PARAFLUX_BAD_ARGUMENT, "a point needs one coordinate for each dimension: " // &
          "pass points(dimension, point)", stat, errmsg)
    else
      call check(c_solver_evaluate(handle(self), to_c(expression), points, &
          size(points, kind=int64), values, size(values, kind=int64)), stat, errmsg)
    end if
  end function

  real(c_double) function evaluate_point(self, expression, point, stat, errmsg) result(value)
    class(solver_state), intent(in) :: self
    character(*), intent(in) :: expression
    real(c_double), intent(in) :: point(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    real(c_double) :: values(1)
    values = evaluate_points(self, expression, reshape(point, [size(point), 1]), stat, errmsg)
    value = values(1)
  end function

  ! Over a region, a boundary part or a group of the mesh; by default over the domain.
  real(c_double) function integrate(self, expression, over, stat, errmsg) result(value)
    class(solver_state), intent(in) :: self
    character(*), intent(in) :: expression
    character(*), intent(in), optional :: over
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    character(:), allocatable :: part
    part = ""
    if (present(over)) part = over
    value = 0
    call check(c_solver_integrate(handle(self), to_c(expression), to_c(part), value), stat, errmsg)
  end function

  ! A figure of the run so far, such as "steps" or "seconds".
  real(c_double) function statistic(self, name, stat, errmsg) result(value)
    class(solver_state), intent(in) :: self
    character(*), intent(in) :: name
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    value = 0
    call check(c_solver_statistic(handle(self), to_c(name), value), stat, errmsg)
  end function

  ! What has entered through a boundary part since the start, and its rate now.
  real(c_double) function flow(self, part, rate, stat, errmsg) result(total)
    class(solver_state), intent(in) :: self
    character(*), intent(in) :: part
    real(c_double), intent(out), optional :: rate
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    real(c_double) :: now
    total = 0
    now = 0
    call check(c_solver_flow(handle(self), to_c(part), total, now), stat, errmsg)
    if (present(rate)) rate = now
  end function

  ! The same for one unknown of a system.
  real(c_double) function unknown_flow(self, unknown, part, rate, stat, errmsg) result(total)
    class(solver_state), intent(in) :: self
    character(*), intent(in) :: unknown, part
    real(c_double), intent(out), optional :: rate
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    real(c_double) :: now
    total = 0
    now = 0
    call check(c_solver_unknown_flow(handle(self), to_c(unknown), to_c(part), total, now), stat, &
        errmsg)
    if (present(rate)) rate = now
  end function

  ! An amount since the start: "stored", "source", "inflow", "bounds" or "imbalance".
  real(c_double) function balance(self, item, unknown, stat, errmsg) result(value)
    class(solver_state), intent(in) :: self
    character(*), intent(in) :: item
    character(*), intent(in), optional :: unknown
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    character(:), allocatable :: name
    call optional_to_c(unknown, name)
    value = 0
    call check(c_solver_balance(handle(self), name, to_c(item), value), stat, errmsg)
  end function

  ! The time of entry `index`, from 1, of the list "events".
  real(c_double) function event_time(self, index, stat, errmsg) result(t)
    class(solver_state), intent(in) :: self
    integer, intent(in) :: index
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(int64) :: place, entries
    t = 0
    place = index
    entries = count_of(self, "events", stat, errmsg)
    if (failed(stat)) return
    call check_range("the index", place, place, entries, PARAFLUX_BAD_ARGUMENT, stat, errmsg)
    if (failed(stat)) return
    call check(c_solver_event_time(handle(self), place - 1, t), stat, errmsg)
  end function

end module
