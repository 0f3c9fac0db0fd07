! Tests of the Fortran module. With an argument, it makes a bad call without `stat` instead.
module listeners
  use, intrinsic :: iso_fortran_env, only: real64
  use paraflux
  implicit none
  real(real64) :: covered = 0
  integer :: debug_lines = 0

contains

  subroutine stop_halfway(t, step, cancel)
    real(real64), intent(in) :: t, step
    logical, intent(inout) :: cancel
    covered = covered + step
    cancel = t > 0.02d0
  end subroutine

  subroutine count_lines(level, line)
    integer, intent(in) :: level
    character(*), intent(in) :: line
    if (level == PARAFLUX_LOG_DEBUG .and. len(line) > 0) debug_lines = debug_lines + 1
  end subroutine

end module

program module_test
  use, intrinsic :: iso_fortran_env, only: int64
  use listeners
  implicit none
  real(real64), parameter :: pi = acos(-1d0)
  type :: pair
    type(paraflux_problem) :: problem
    type(paraflux_solver) :: solver
  end type
  integer :: failures = 0, stat
  character(200) :: errmsg

  if (command_argument_count() > 0) call bad_call()
  call test_library()
  call test_results()
  call test_changes()
  call test_host_arrays()
  call test_matrix()
  call test_study()
  call test_ownership()
  call test_silent_copies()
  call test_checkpoints()
  call test_faults()
  call test_callbacks()
  if (failures > 0) error stop 2
  print "(a)", "done"

contains

  subroutine expect(holds, fact)
    logical, intent(in) :: holds
    character(*), intent(in) :: fact
    if (holds) return
    print "(2a)", "this does not hold: ", fact
    failures = failures + 1
  end subroutine

  elemental logical function near(value, expected)
    real(real64), intent(in) :: value, expected
    near = abs(value - expected) < 1d-5
  end function

  real(real64) function peak(t)
    real(real64), intent(in) :: t
    peak = exp(-pi**2 * t)
  end function

  ! u = exp(-k pi^2 t) sin(pi x)
  subroutine make_sine(problem)
    type(paraflux_problem), intent(out) :: problem
    character(40), parameter :: padded_key = "equation.initial", padded_value = "sin(pi * x)"
    call problem%parse("mesh.shape = 'box'" // new_line("a") // "equation.flux = 'k * p'")
    call problem%set("mesh.cells", [16])
    call problem%set("space.degree", 4)
    call problem%set("define.k", 1.0)
    call problem%set(padded_key, padded_value)
    call problem%set("equation.manufacture", .false.)
    call problem%set("time.end", 0.1d0)
    call problem%set("time.rtol", 1d-8)
    call problem%set("report.middle.at", [0.5d0])
  end subroutine

  subroutine start_sine(solver)
    type(paraflux_solver), intent(out) :: solver
    type(paraflux_problem) :: problem
    call make_sine(problem)
    call solver%create(problem)
  end subroutine

  subroutine bad_call()
    type(paraflux_problem) :: problem
    call problem%set("time.rtoll", 1)
  end subroutine

  subroutine test_library()
    type(paraflux_problem) :: problem
    type(paraflux_solver) :: solver
    character(20) :: version
    integer :: i, world, rank, ranks
    write (version, "(i0, 2('.', i0))") PARAFLUX_VERSION_MAJOR, PARAFLUX_VERSION_MINOR, &
        PARAFLUX_VERSION_PATCH
    call expect(paraflux_version() == version, "the version is that of the constants")
    call expect(paraflux_status_name(PARAFLUX_BAD_INPUT) == "bad_input", "a status has a name")
    do i = paraflux_key_count(), 1, -1
      if (paraflux_key_text(i, "name") == "time.rtol") exit
    end do
    call expect(paraflux_key_text(i, "default") == "1e-6", "the table of keys has time.rtol")
    call paraflux_mpi_start(world, rank, ranks)
    call expect(all([world, rank, ranks] == [PARAFLUX_SERIAL, 0, 1]), "there is one rank")
    call make_sine(problem)
    call problem%set_communicator(0)
    call solver%create(problem, stat)
    call expect(stat == PARAFLUX_BAD_ARGUMENT, "a communicator needs MPI")
    call paraflux_mpi_finish()
  end subroutine

  subroutine test_results()
    type(paraflux_solver) :: solver
    real(real64) :: x(1, 65)
    call start_sine(solver)
    call solver%run()
    x = solver%nodes()
    call expect(solver%outcome() == PARAFLUX_REACHED_END, "a run reaches its end")
    call expect(all([solver%time_span(), solver%time()] == [0d0, 0.1d0, 0.1d0]), "at time.end")
    call expect(near(solver%report("middle"), peak(0.1d0)), "a sine decays at its rate")
    call expect(all(near(solver%solution(), peak(0.1d0) * sin(pi * x(1, :)))), "at every node")
    call expect(all(near(solver%evaluate("u", x), solver%solution())), "points are columns")
    call expect(near(solver%integrate("u"), 2 / pi * peak(0.1d0)), "and so does its integral")
    call expect(solver%statistic("dofs") == 65, "16 cells of degree 4 have 65 nodes")
    call expect(solver%name("reports", 1) == "middle", "names count from 1")
    call expect(index(solver%describe(), "65") > 0, "the description has the size")
  end subroutine

  subroutine test_changes()
    type(paraflux_solver) :: solver
    call start_sine(solver)
    call solver%advance(0.05d0)
    call solver%set_parameter("k", 2d0)
    call solver%set_solution(3 * solver%solution())
    do while (.not. solver%finished())
      call solver%step()
    end do
    call expect(solver%parameter("k") == 2, "a parameter reads back")
    call expect(near(solver%report("middle"), 3 * peak(0.15d0)), "changes hold from their time")
    call solver%restart()
    call solver%run()
    call expect(near(solver%report("middle"), peak(0.2d0)), "a restart keeps the parameters")
  end subroutine

  subroutine test_host_arrays()
    real(real64), parameter :: corners(2, 6) = reshape([0, 0, 1, 0, 2, 0, 0, 1, 1, 1, 2, 1], [2, 6])
    type(paraflux_problem) :: problem
    type(paraflux_solver) :: solver
    real(real64) :: x(2, 15), total, rate
    call problem%parse("equation = { flux = 'k * p', initial = 0 }" // new_line("a") // &
        "boundary = { 1.dirichlet = 0, 2.dirichlet = 4, default.inflow = 0 }")
    call problem%set("time.end", "inf")
    call problem%set("region.8.flux", "thrice(k) * p")
    call problem%set_mesh(corners, reshape([1_int64, 2_int64, 5_int64, 4_int64], [4, 1]))
    call problem%set_mesh(corners, reshape([1, 2, 5, 4, 2, 3, 6, 5], [4, 2]))
    call problem%set_cell_tags([7, 8])
    call problem%set_facet_tags(reshape([1, 4, 3, 6], [2, 2]), [1, 2])
    call problem%set_table("thrice", [0d0, 10d0], [0d0, 30d0])
    call problem%set_field("k", PARAFLUX_ON_CELLS, [1d0, 1d0])
    call solver%create(problem)
    call solver%run()
    x = solver%nodes()
    total = solver%flow("2", rate)
    call expect(all(x(:, :6) == corners), "the host's vertices come first")
    call expect(minval(solver%cells()) == 1, "cells count from 1")
    call expect(maxval(solver%cells()) == solver%count("nodes"), "up to the number of nodes")
    call expect(near(solver%evaluate("u", [1d0, 0.5d0]), 3d0), "two materials conduct in series")
    call expect(near(solver%integrate("u", over="8"), 3.5d0), "a tag names a region")
    call expect(near(rate, 3d0) .and. total > 0, "heat enters at the hot side")
    call solver%set_field("k", PARAFLUX_ON_CELLS, [3d0, 1d0])
    call solver%run()
    call expect(near(solver%evaluate("u", [1d0, 0.5d0]), 2d0), "a field can be replaced")
  end subroutine

  subroutine test_matrix()
    real(real64), parameter :: z = -pi**2 / 10
    type(paraflux_problem) :: problem
    type(paraflux_solver) :: solver
    call make_sine(problem)
    call problem%set("time.method", "tableau")
    call problem%set("time.a", reshape([5, 9, -1, 3], [2, 2]) / 12d0)
    call problem%set("time.step", 0.1d0)
    call solver%create(problem)
    call solver%step()
    call expect(near(solver%report("middle"), (1 + z / 3) / (1 - 2 * z / 3 + z**2 / 6)), &
        "the matrix of Radau IIA gives its Pade fraction")
  end subroutine

  subroutine test_study()
    type(paraflux_problem) :: problem
    type(paraflux_solver) :: solver
    type(paraflux_study) :: study
    real(real64) :: errors(3)
    call make_sine(problem)
    call problem%set("time.stages", 1)
    call problem%set("time.step", 0.01d0)
    call problem%set("verify.levels", 3)
    call solver%create(problem)
    call solver%verify("time", study)
    errors = ((1 + pi**2 * study%step)**(-study%steps) - peak(0.1d0)) / sqrt(2d0)
    call expect(all(study%steps == [10, 20, 40] .and. study%dofs == 65), "a study halves the step")
    call expect(all(abs(study%l2%errors / errors - 1) < 0.01d0), "and finds backward Euler's error")
    call expect(abs(study%w1inf%order - 1) < 0.1d0 .and. study%w1inf%predicted == 1, "and order")
    call expect(.not. study%w1inf%missed .and. index(study%text, "w1inf") > 0, "and says so")
  end subroutine

  subroutine test_ownership()
    type(paraflux_problem) :: problem, twins(2)
    type(paraflux_solver) :: first, second
    call make_sine(problem)
    twins = problem
    call problem%unset("time")
    call expect(.not. problem%has("time.end"), "unset removes the keys below")
    call expect(twins(1)%has("time.end"), "but not from a copy")
    call problem%unset("equation")
    call first%create(problem, stat)
    call expect(stat == PARAFLUX_BAD_INPUT, "an unset key is gone")
    call problem%destroy()
    call first%create(twins(2))
    second = first
    call first%advance(0.01d0)
    call first%destroy()
    call first%destroy()
    call expect(second%time() == 0.01d0, "assignment copies a problem, and shares a solver")
    call first%run(stat)
    call expect(stat == PARAFLUX_BAD_ARGUMENT, "a destroyed solver is refused")
    call expect(size(first%solution(stat)) == 0, "and has no solution")
  end subroutine

  subroutine assign_twice(from, first, second)
    type(pair), intent(in) :: from
    type(pair), intent(inout) :: first, second
    first = from
    second = from
  end subroutine

  ! gfortran copies an allocatable component without calling its assignment.
  subroutine test_silent_copies()
    type :: holder
      type(paraflux_problem), allocatable :: problem
      type(paraflux_solver), allocatable :: solver
    end type
    type(holder), allocatable :: a
    type(holder) :: b, c
    type(pair), allocatable :: d
    type(pair) :: e(3), f(2)
    type(paraflux_problem), allocatable :: sourced
    type(paraflux_solver) :: solver
    integer :: unit, i
    allocate (a, d)
    allocate (a%problem, a%solver)
    call make_sine(a%problem)
    call a%solver%create(a%problem)
    b = a
    allocate (sourced, source=a%problem)
    call a%problem%set("define.k", 3)
    deallocate (a)
    call solver%create(b%problem)
    call solver%run()
    call expect(near(solver%report("middle"), peak(0.1d0)), "a copy outlives its original")
    call sourced%set("define.k", 2)
    call solver%create(sourced)
    call expect(solver%parameter("k") == 2, "and can be changed")
    call b%solver%step(stat)
    call expect(any(stat == [PARAFLUX_OK, PARAFLUX_BAD_ARGUMENT]), "a freed solver is not touched")

    d%problem = sourced
    d%solver = solver
    call solver%destroy()
    do i = 1, 6
      e(1 + mod(i, 3)) = d
    end do
    call assign_twice(d, f(1), f(2))
    deallocate (d)
    do i = 1, 3
      call expect(e(i)%solver%parameter("k") == 2, "a plain component is shared")
    end do
    call expect(f(1)%problem%has("define.k"), "or copied")

    open (newunit=unit, file="copied.toml")
    write (unit, "(a)") "time.end = 1"
    close (unit)
    call b%problem%load("copied.toml")
    c = b
    deallocate (b%problem)
    call expect(c%problem%has("time.end"), "a copy keeps what was loaded")
    open (newunit=unit, file="copied.toml", status="replace")
    close (unit)
    if (.not. c%problem%has("time.end", stat)) then
      call expect(stat == PARAFLUX_BAD_INPUT, "or says that the file has changed")
    end if
  end subroutine

  subroutine test_checkpoints()
    type(paraflux_problem) :: problem
    type(paraflux_solver) :: solver, other
    logical :: found
    call make_sine(problem)
    call problem%set("output.checkpoint", "run.ckp")
    call solver%create(problem)
    call solver%resume(found)
    call expect(.not. found, "there is no checkpoint at first")
    call solver%advance(0.03d0)
    call solver%save("early.ckp")
    call solver%advance(0.06d0)
    call solver%write_output()
    call other%create(problem)
    call other%resume(found)
    call expect(all(other%solution() == solver%solution()), "the final output has a checkpoint")
    call other%restore("early.ckp")
    call expect(other%time() == 0.03d0, "a checkpoint brings its time back")
  end subroutine

  subroutine test_faults()
    type(paraflux_problem) :: problem
    type(paraflux_solver) :: solver
    call problem%set("time.rtoll", 1, stat, errmsg)
    call expect(stat == PARAFLUX_BAD_INPUT .and. index(errmsg, "time.rtoll") > 0, "a bad key")
    errmsg = "untouched"
    call problem%set("time.rtol", 1d-3, stat, errmsg)
    call expect(stat == PARAFLUX_OK .and. errmsg == "untouched", "success leaves errmsg alone")
    call problem%set_mesh(reshape([0d0, 1d0], [1, 2]), reshape([0, 1], [2, 1]), stat, errmsg)
    call expect(errmsg == "mesh: the vertex 0 is not in the range 1 to 2", "a vertex 0")
    call problem%set_table("f", [0d0, 1d0], [0d0], stat)
    call expect(stat == PARAFLUX_BAD_ARGUMENT, "columns of two sizes")
    call start_sine(solver)
    call expect(solver%name("reports", 2, stat, errmsg) == "", "a wrong index gives no name")
    call expect(errmsg == "the index 2 is not in the range 1 to 1", "and its range")
    call expect(solver%evaluate("u", [0.1d0, 0.2d0], stat) == 0, "a wrong point gives no value")
    call expect(stat == PARAFLUX_BAD_ARGUMENT, "and a status")
  end subroutine

  subroutine test_callbacks()
    type(paraflux_solver) :: solver
    call start_sine(solver)
    call solver%set_log(count_lines, PARAFLUX_LOG_DEBUG)
    call solver%set_progress(stop_halfway)
    call solver%run(stat)
    call expect(stat == PARAFLUX_CANCELLED .and. covered < 0.1d0, "progress cancels")
    call expect(near(solver%time(), covered) .and. debug_lines > 0, "callbacks see each step")
    call solver%set_log()
    call solver%set_progress()
    debug_lines = 0
    call solver%cancel()
    call solver%run(stat)
    call expect(stat == PARAFLUX_CANCELLED, "a cancel holds for the next call")
    call solver%run()
    call expect(debug_lines == 0, "callbacks can be removed")
  end subroutine

end program
