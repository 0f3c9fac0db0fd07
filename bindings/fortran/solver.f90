! A solver: a mesh, a discretisation and a state in time.
module paraflux_solvers
  use, intrinsic :: iso_fortran_env, only: int64
  use paraflux_callbacks
  use paraflux_problems
  use paraflux_studies
  use paraflux_support
  implicit none
  private
  public :: paraflux_solver

  type :: shared_solver
    type(c_ptr) :: handle
    integer :: owners = 1
    type(callbacks) :: host
  end type

  ! Assignment shares it, and it is freed when its last variable goes out of scope.
  ! A function that fails gives 0, or an empty string or array.
  type :: paraflux_solver
    private
    type(shared_solver), pointer :: shared => null()
  contains
    procedure :: create, destroy, set_log, set_progress
    procedure :: run, step, advance, write_output, cancel, restart
    procedure :: time => current_time, time_span, finished, outcome
    procedure :: count => count_of, name => name_in, describe
    procedure :: nodes, cells, solution, set_solution
    procedure :: parameter => get_parameter, set_parameter, set_field
    procedure :: report, integrate, statistic, flow, verify => verify_orders
    procedure :: save => save_to, restore, resume
    generic :: evaluate => evaluate_point, evaluate_points
    generic :: assignment(=) => share
    procedure, private :: evaluate_point, evaluate_points, share
    final :: finalize
  end type

contains

  ! Null before `create` and after `destroy`, which the library reports as a bad argument.
  type(c_ptr) function handle(self)
    class(paraflux_solver), intent(in) :: self
    handle = c_null_ptr
    if (associated(self%shared)) handle = self%shared%handle
  end function

  ! Builds the mesh and the discretisation. It copies what it needs from the problem.
  subroutine create(self, problem, stat, errmsg)
    class(paraflux_solver), intent(inout) :: self
    type(paraflux_problem), intent(in) :: problem
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_ptr) :: created
    call check(c_solver_create(handle_of(problem), created), stat, errmsg)
    if (failed(stat)) return
    call destroy(self)
    allocate (self%shared)
    self%shared%handle = created
  end subroutine

  impure elemental subroutine destroy(self)
    class(paraflux_solver), intent(inout) :: self
    if (.not. associated(self%shared)) return
    self%shared%owners = self%shared%owners - 1
    if (self%shared%owners == 0) then
      call c_solver_destroy(self%shared%handle)
      deallocate (self%shared)
    end if
    nullify (self%shared)
  end subroutine

  impure elemental subroutine finalize(self)
    type(paraflux_solver), intent(inout) :: self
    call destroy(self)
  end subroutine

  impure elemental subroutine share(self, other)
    class(paraflux_solver), intent(inout) :: self
    type(paraflux_solver), intent(in) :: other
    type(shared_solver), pointer :: shared
    shared => other%shared
    if (associated(shared)) shared%owners = shared%owners + 1
    call destroy(self)
    self%shared => shared
  end subroutine

  ! Passes lines up to `level`, by default PARAFLUX_LOG_INFO, to `callback`. Without one: silence.
  subroutine set_log(self, callback, level, stat, errmsg)
    class(paraflux_solver), intent(inout) :: self
    procedure(paraflux_log_callback), optional :: callback
    integer, intent(in), optional :: level
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_funptr) :: relay
    type(c_ptr) :: context
    integer :: most
    most = PARAFLUX_LOG_INFO
    if (present(level)) most = level
    relay = c_null_funptr
    context = c_null_ptr
    if (present(callback) .and. associated(self%shared)) then
      call connect_log(self%shared%host, callback, relay, context)
    end if
    call check(c_solver_set_log(handle(self), most, relay, context), stat, errmsg)
  end subroutine

  ! Calls `callback` after each accepted step. Without one, removes it.
  subroutine set_progress(self, callback, stat, errmsg)
    class(paraflux_solver), intent(inout) :: self
    procedure(paraflux_progress_callback), optional :: callback
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_funptr) :: relay
    type(c_ptr) :: context
    relay = c_null_funptr
    context = c_null_ptr
    if (present(callback) .and. associated(self%shared)) then
      call connect_progress(self%shared%host, callback, relay, context)
    end if
    call check(c_solver_set_progress(handle(self), relay, context), stat, errmsg)
  end subroutine

  ! Steps until the run has finished, and writes the final output.
  recursive subroutine run(self, stat, errmsg)
    class(paraflux_solver), intent(inout) :: self
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_solver_run(handle(self)), stat, errmsg)
  end subroutine

  ! Takes one step, never past time.end.
  recursive subroutine step(self, stat, errmsg)
    class(paraflux_solver), intent(inout) :: self
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_solver_step(handle(self)), stat, errmsg)
  end subroutine

  ! Steps to exactly `t`, even past time.end.
  recursive subroutine advance(self, t, stat, errmsg)
    class(paraflux_solver), intent(inout) :: self
    real(c_double), intent(in) :: t
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_solver_advance(handle(self), t), stat, errmsg)
  end subroutine

  ! Writes the final output from the current state.
  subroutine write_output(self, stat, errmsg)
    class(paraflux_solver), intent(inout) :: self
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_solver_write_output(handle(self)), stat, errmsg)
  end subroutine

  ! Makes the running call that moves in time, or else the next one, give PARAFLUX_CANCELLED.
  subroutine cancel(self, stat, errmsg)
    class(paraflux_solver), intent(in) :: self
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_solver_cancel(handle(self)), stat, errmsg)
  end subroutine

  ! Goes back to the initial data, with the current parameters and fields and no new set-up.
  subroutine restart(self, stat, errmsg)
    class(paraflux_solver), intent(inout) :: self
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_solver_restart(handle(self)), stat, errmsg)
  end subroutine

  real(c_double) function current_time(self, stat, errmsg) result(value)
    class(paraflux_solver), intent(in) :: self
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    value = 0
    call check(c_solver_time(handle(self), value), stat, errmsg)
  end function

  ! [time.start, time.end]
  function time_span(self, stat, errmsg) result(span)
    class(paraflux_solver), intent(in) :: self
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    real(c_double) :: span(2)
    span = 0
    call check(c_solver_time_span(handle(self), span(1), span(2)), stat, errmsg)
  end function

  ! PARAFLUX_UNFINISHED, PARAFLUX_REACHED_END, PARAFLUX_STOPPED or PARAFLUX_STEADY.
  integer function outcome(self, stat, errmsg) result(reason)
    class(paraflux_solver), intent(in) :: self
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    reason = PARAFLUX_UNFINISHED
    call check(c_solver_finished(handle(self), reason), stat, errmsg)
  end function

  logical function finished(self, stat, errmsg)
    class(paraflux_solver), intent(in) :: self
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    finished = outcome(self, stat, errmsg) /= PARAFLUX_UNFINISHED
  end function

  ! `what` is "dimension", "degree", "components", "vertices", "nodes", "cells", "nodes_per_cell",
  ! or one of the lists of `name`.
  integer function count_of(self, what, stat, errmsg)
    class(paraflux_solver), intent(in) :: self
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

  ! Entry `index`, from 1, of "reports", "statistics", "parameters", "fields", "regions" or "parts".
  function name_in(self, list, index, stat, errmsg) result(text)
    class(paraflux_solver), intent(in) :: self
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
    class(paraflux_solver), intent(in) :: self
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
    class(paraflux_solver), intent(in) :: self
    character(*), intent(in) :: what
    integer :: ignored
    extent = count_of(self, what, ignored)
  end function

  ! (dimension, node). The vertices come first, in the order of a host's mesh.
  function nodes(self, stat, errmsg)
    class(paraflux_solver), intent(in) :: self
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    real(c_double), allocatable :: nodes(:, :)
    allocate (nodes(extent(self, "dimension"), extent(self, "nodes")))
    call check(c_solver_get_nodes(handle(self), nodes, size(nodes, kind=int64)), stat, errmsg)
  end function

  ! (:, cell), with node numbers from 1. Cells are simplices, and their vertices come first.
  function cells(self, stat, errmsg)
    class(paraflux_solver), intent(in) :: self
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer, allocatable :: cells(:, :)
    integer(int64), allocatable :: wide(:, :)
    allocate (wide(extent(self, "nodes_per_cell"), extent(self, "cells")), source=0_int64)
    call check(c_solver_get_cells(handle(self), wide, size(wide, kind=int64)), stat, errmsg)
    cells = int(wide + 1)
  end function

  ! u at the nodes.
  function solution(self, stat, errmsg) result(u)
    class(paraflux_solver), intent(in) :: self
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    real(c_double), allocatable :: u(:)
    allocate (u(extent(self, "nodes")))
    call check(c_solver_get_solution(handle(self), u, size(u, kind=int64)), stat, errmsg)
  end function

  subroutine set_solution(self, values, stat, errmsg)
    class(paraflux_solver), intent(inout) :: self
    real(c_double), intent(in) :: values(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_solver_set_solution(handle(self), values, size(values, kind=int64)), stat, errmsg)
  end subroutine

  ! A number under `define`: "NAME", or "REGION.NAME" for a region's own.
  real(c_double) function get_parameter(self, name, stat, errmsg) result(value)
    class(paraflux_solver), intent(in) :: self
    character(*), intent(in) :: name
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    value = 0
    call check(c_solver_get_parameter(handle(self), to_c(name), value), stat, errmsg)
  end function

  ! Holds from the current time on, with no new set-up.
  subroutine set_parameter(self, name, value, stat, errmsg)
    class(paraflux_solver), intent(inout) :: self
    character(*), intent(in) :: name
    real(c_double), intent(in) :: value
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_solver_set_parameter(handle(self), to_c(name), value), stat, errmsg)
  end subroutine

  ! Replaces a field that the problem has, from the current time on.
  subroutine set_field(self, name, layout, values, stat, errmsg)
    class(paraflux_solver), intent(inout) :: self
    character(*), intent(in) :: name
    integer, intent(in) :: layout
    real(c_double), intent(in) :: values(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_solver_set_field(handle(self), to_c(name), layout, values, &
        size(values, kind=int64)), stat, errmsg)
  end subroutine

  real(c_double) function report(self, name, stat, errmsg) result(value)
    class(paraflux_solver), intent(in) :: self
    character(*), intent(in) :: name
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    value = 0
    call check(c_solver_report(handle(self), to_c(name), value), stat, errmsg)
  end function

  ! A scalar expression at each of points(dimension, point).
  function evaluate_points(self, expression, points, stat, errmsg) result(values)
    class(paraflux_solver), intent(in) :: self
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
    class(paraflux_solver), intent(in) :: self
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
    class(paraflux_solver), intent(in) :: self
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
    class(paraflux_solver), intent(in) :: self
    character(*), intent(in) :: name
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    value = 0
    call check(c_solver_statistic(handle(self), to_c(name), value), stat, errmsg)
  end function

  ! What has entered through a boundary part since the start, and its rate now.
  real(c_double) function flow(self, part, rate, stat, errmsg) result(total)
    class(paraflux_solver), intent(in) :: self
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

  ! Measures the order of convergence in "time" or in "space". The state stays as it is.
  recursive subroutine verify_orders(self, refined, study, stat, errmsg)
    class(paraflux_solver), intent(inout) :: self
    character(*), intent(in) :: refined
    type(paraflux_study), intent(out) :: study
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_solver_verify(handle(self), to_c(refined)), stat, errmsg)
    if (.not. failed(stat)) call read_study(handle(self), study, stat, errmsg)
  end subroutine

  ! Writes a checkpoint.
  subroutine save_to(self, path, stat, errmsg)
    class(paraflux_solver), intent(in) :: self
    character(*), intent(in) :: path
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_solver_save(handle(self), to_c(path)), stat, errmsg)
  end subroutine

  ! Goes on from a checkpoint of the same mesh and degree.
  subroutine restore(self, path, stat, errmsg)
    class(paraflux_solver), intent(inout) :: self
    character(*), intent(in) :: path
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_solver_restore(handle(self), to_c(path)), stat, errmsg)
  end subroutine

  ! Restores output.checkpoint, if there is such a file yet.
  subroutine resume(self, found, stat, errmsg)
    class(paraflux_solver), intent(inout) :: self
    logical, intent(out), optional :: found
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(c_int) :: flag
    flag = 0
    call check(c_solver_resume(handle(self), flag), stat, errmsg)
    if (present(found)) found = flag /= 0
  end subroutine

end module
