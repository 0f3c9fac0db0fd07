! A solver: its life, its callbacks, and moving in time.
module paraflux_solvers
  use paraflux_callbacks
  use paraflux_fits
  use paraflux_parts
  use paraflux_problems
  use paraflux_registry
  use paraflux_snapshots
  use paraflux_states
  use paraflux_studies
  use paraflux_support
  implicit none
  private
  public :: paraflux_solver, paraflux_advance_all

  ! Assignment shares it, and it is freed when its last variable goes out of scope.
  type, extends(solver_parts) :: paraflux_solver
  contains
    procedure :: create, destroy, set_log, set_progress
    procedure :: run, step, advance, write_output, cancel, restart
    procedure :: snapshot => take_snapshot, rewind => rewind_to, clone
    procedure :: save => save_to, restore, resume, verify => verify_orders
    procedure :: sensitivity, solution_sensitivity, observe, gradient, fit => fit_parameters
    generic :: assignment(=) => share
    procedure, private :: share
    final :: finalize
  end type

contains

  ! Builds the mesh and the discretisation. It copies what it needs from the problem.
  subroutine create(self, problem, stat, errmsg)
    class(paraflux_solver), intent(inout) :: self
    type(paraflux_problem), intent(in) :: problem
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(ticket) :: loan
    type(c_ptr) :: created
    call borrow(problem, loan, stat, errmsg)
    if (failed(stat)) return
    call check(c_solver_create(handle_in(loan), created), stat, errmsg)
    call give_back(loan)
    if (failed(stat)) return
    call destroy(self)
    call issue(self%held, created)
  end subroutine

  impure elemental subroutine destroy(self)
    class(paraflux_solver), intent(inout) :: self
    call c_solver_destroy(surrender(self%held))
  end subroutine

  impure elemental subroutine finalize(self)
    type(paraflux_solver), intent(inout) :: self
    if (.not. is_leftover(self%held)) call destroy(self)
  end subroutine

  impure elemental subroutine share(self, other)
    class(paraflux_solver), intent(inout) :: self
    type(paraflux_solver), intent(in) :: other
    type(ticket) :: shared
    call duplicate(other%held, shared)
    call destroy(self)
    call hand_over(shared, self%held)
  end subroutine

  ! Passes lines up to `level`, by default PARAFLUX_LOG_INFO, to `callback`. Without one: silence.
  subroutine set_log(self, callback, level, stat, errmsg)
    class(paraflux_solver), intent(inout) :: self
    procedure(paraflux_log_callback), optional :: callback
    integer, intent(in), optional :: level
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(callbacks), pointer :: host
    type(c_funptr) :: relay
    type(c_ptr) :: context
    integer(c_int) :: most
    most = PARAFLUX_LOG_INFO
    if (present(level)) most = int(level, c_int)
    host => callbacks_in(self%held)
    relay = c_null_funptr
    context = c_null_ptr
    if (present(callback) .and. associated(host)) then
      call connect_log(host, callback, relay, context)
    end if
    call check(c_solver_set_log(handle(self), most, relay, context), stat, errmsg)
  end subroutine

  ! Calls `callback` after each accepted step. Without one, removes it.
  subroutine set_progress(self, callback, stat, errmsg)
    class(paraflux_solver), intent(inout) :: self
    procedure(paraflux_progress_callback), optional :: callback
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(callbacks), pointer :: host
    type(c_funptr) :: relay
    type(c_ptr) :: context
    host => callbacks_in(self%held)
    relay = c_null_funptr
    context = c_null_ptr
    if (present(callback) .and. associated(host)) then
      call connect_progress(host, callback, relay, context)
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

  ! Advances each solver to `t`, whether or not another fails. The error is that of the first.
  recursive subroutine paraflux_advance_all(solvers, t, statuses, stat, errmsg)
    type(paraflux_solver), intent(inout) :: solvers(:)
    real(c_double), intent(in) :: t
    integer, allocatable, intent(out), optional :: statuses(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_ptr), allocatable :: handles(:)
    integer(c_int), allocatable :: each(:)
    integer :: i
    allocate (handles(size(solvers)))
    allocate (each(size(solvers)), source=int(PARAFLUX_BAD_ARGUMENT, c_int))
    do i = 1, size(solvers)
      handles(i) = handle(solvers(i))
    end do
    call check(c_solver_advance_all(handles, size(handles, kind=c_int64_t), t, each), stat, errmsg)
    if (present(statuses)) statuses = each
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

  ! Keeps the whole state in `kept`, for `rewind`.
  subroutine take_snapshot(self, kept, stat, errmsg)
    class(paraflux_solver), intent(in) :: self
    type(paraflux_snapshot), intent(inout) :: kept
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_ptr) :: created
    call check(c_solver_snapshot(handle(self), created), stat, errmsg)
    if (failed(stat)) return
    call kept%destroy()
    call issue(kept%held, created)
  end subroutine

  ! Goes back to a snapshot. The run from there repeats to the bit.
  subroutine rewind_to(self, kept, stat, errmsg)
    class(paraflux_solver), intent(inout) :: self
    type(paraflux_snapshot), intent(in) :: kept
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_solver_rewind(handle(self), handle_in(kept%held)), stat, errmsg)
  end subroutine

  ! Makes `twin` an independent solver in the same state, without the callbacks.
  subroutine clone(self, twin, stat, errmsg)
    class(paraflux_solver), intent(in) :: self
    type(paraflux_solver), intent(inout) :: twin
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_ptr) :: created
    call check(c_solver_clone(handle(self), created), stat, errmsg)
    if (failed(stat)) return
    call destroy(twin)
    call issue(twin%held, created)
  end subroutine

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

  ! The derivative of a report by one of sensitivity.parameters.
  real(c_double) function sensitivity(self, report, parameter, stat, errmsg) result(value)
    class(paraflux_solver), intent(in) :: self
    character(*), intent(in) :: report, parameter
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    value = 0
    call check(c_solver_sensitivity(handle(self), to_c(report), to_c(parameter), value), stat, &
        errmsg)
  end function

  ! The same for each value of `solution`.
  function solution_sensitivity(self, parameter, stat, errmsg) result(values)
    class(paraflux_solver), intent(in) :: self
    character(*), intent(in) :: parameter
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    real(c_double), allocatable :: values(:)
    allocate (values(extent(self, "components") * extent(self, "nodes")), source=0.0_c_double)
    call check(c_solver_get_sensitivity(handle(self), to_c(parameter), values, &
        size(values, kind=c_int64_t)), stat, errmsg)
  end function

  ! Adds `weight` times the report, as it is now, to the sum that `gradient("", by)` differentiates.
  subroutine observe(self, report, weight, stat, errmsg)
    class(paraflux_solver), intent(inout) :: self
    character(*), intent(in) :: report
    real(c_double), intent(in) :: weight
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_solver_observe(handle(self), to_c(report), weight), stat, errmsg)
  end subroutine

  ! The derivative of a report by each value of a field or table in sensitivity.parameters.
  function gradient(self, report, by, stat, errmsg) result(values)
    class(paraflux_solver), intent(in) :: self
    character(*), intent(in) :: report, by
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    real(c_double), allocatable :: values(:)
    real(c_double) :: nothing(1)
    integer(c_int64_t) :: length
    integer(c_int) :: status
    length = 0
    status = c_solver_gradient(handle(self), to_c(report), to_c(by), nothing, 0_c_int64_t, length)
    allocate (values(length), source=0.0_c_double)  ! which even too short a buffer gives
    status = c_solver_gradient(handle(self), to_c(report), to_c(by), values, &
        size(values, kind=c_int64_t), length)
    call check(status, stat, errmsg)
  end function

  ! Fits fit.parameters to fit.data by least squares.
  recursive subroutine fit_parameters(self, fit, stat, errmsg)
    class(paraflux_solver), intent(inout) :: self
    type(paraflux_fit), intent(out) :: fit
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_solver_fit(handle(self)), stat, errmsg)
    if (failed(stat)) return
    call read_fit(handle(self), extent(self, "fit_parameters"), fit, stat, errmsg)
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
