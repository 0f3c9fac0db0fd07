! Tests of the Fortran module: systems, snapshots, boundary parts, laws, batches and derivatives.
module materials
  use, intrinsic :: iso_fortran_env, only: real64
  implicit none
contains

  ! k(u, a) = 1 + a u
  subroutine conductivity(arguments, values, derivatives)
    real(real64), intent(in) :: arguments(:, :)
    real(real64), intent(out) :: values(:), derivatives(:, :)
    values = 1 + arguments(:, 2) * arguments(:, 1)
    derivatives = arguments(:, [2, 1])
  end subroutine

end module

program coupling_test
  use materials
  use paraflux
  implicit none
  real(real64), parameter :: pi = acos(-1d0)
  integer :: failures = 0

  call test_system()
  call test_event()
  call test_snapshots()
  call test_law()
  call test_parts()
  call test_batch()
  call test_derivatives()
  call test_fit()
  if (failures > 0) error stop 2
  print "(a)", "done"

contains

  subroutine expect(value, expected, fact)
    real(real64), intent(in) :: value, expected
    character(*), intent(in) :: fact
    if (abs(value - expected) <= 1d-5 * abs(expected)) return
    print *, "this does not hold: ", fact, value, expected
    failures = failures + 1
  end subroutine

  real(real64) function peak(t)
    real(real64), intent(in) :: t
    peak = exp(-pi**2 * t)
  end function

  ! u = exp(-k pi^2 t) sin(pi x)
  subroutine make_sine(problem)
    type(paraflux_problem), intent(out) :: problem
    call problem%set("mesh", "{ shape = 'box', cells = [16] }")
    call problem%set("equation", "{ flux = 'k * p', initial = 'sin(pi * x)' }")
    call problem%set("time", "{ end = 0.1, rtol = 1e-8 }")
    call problem%set("space.degree", 4)
    call problem%set("define.k", 1)
    call problem%set("report.middle.at", [0.5d0])
  end subroutine

  subroutine test_system()
    type(paraflux_problem) :: problem
    type(paraflux_solver) :: solver
    real(real64) :: rate
    call problem%set("mesh", "{ shape = 'box', cells = [4], periodic = false }")
    call problem%set("unknown.a", "{ flux = 'grad(a)', initial = 0 }")
    call problem%set("unknown.b", "{ source = '-b', initial = 1 }")
    call problem%set("boundary", "{ xmin.a.inflow = 3, xmax.a.inflow = 0 }")
    call solver%create(problem)
    call solver%set_unknown("b", 2 * solver%unknown("b"))
    call solver%advance(1d0)
    associate (u => reshape(solver%solution(), [2, solver%count("nodes")]))
      call expect(maxval(u(2, :)), 2 / exp(1d0), "the unknowns of a node stand together")
    end associate
    call expect(solver%balance("stored", "a"), 3d0, "each unknown has its balance")
    call expect(solver%unknown_flow("a", "xmin", rate), 3d0, "and its flow")
    call expect(rate, 3d0, "and the rate of that")
  end subroutine

  subroutine test_event()
    type(paraflux_problem) :: problem
    type(paraflux_solver) :: solver
    call make_sine(problem)
    call problem%set("event.half", "{ when = 'middle < 0.5', set.k = 2 }")
    call solver%create(problem)
    call solver%run()
    call expect(solver%event_time(1), log(2d0) / pi**2, "an event has its time")
  end subroutine

  subroutine test_snapshots()
    type(paraflux_problem) :: problem
    type(paraflux_solver) :: solver, twin
    type(paraflux_snapshot) :: kept, shared
    real(real64) :: first(65)
    call make_sine(problem)
    call problem%set("equation.flux", "f(t) * p")
    call problem%set_table("f", [0d0, 1d0], [1d0, 1d0])
    call solver%create(problem)
    call solver%advance(0.05d0)
    call solver%snapshot(kept)
    call solver%clone(twin)
    shared = kept
    call kept%destroy()
    call solver%run()
    first = solver%solution()
    call solver%rewind(shared)
    call expect(solver%time(), 0.05d0, "a snapshot brings its time back")
    call solver%run()
    call expect(maxval(abs(solver%solution() - first)), 0d0, "and the run repeats")
    call twin%set_table("f", [0d0, 0.5d0, 1d0], [2d0, 2d0, 2d0])
    call twin%run()
    call expect(twin%report("middle"), peak(0.15d0), "a clone goes on with its own table")
  end subroutine

  subroutine test_law()
    type(paraflux_problem) :: problem
    type(paraflux_solver) :: solver
    call make_sine(problem)
    call problem%set("equation", "{ flux = 'law(u, k) * p', initial = 'x' }")
    call problem%set("boundary", "{ xmin.dirichlet = 0, xmax.dirichlet = 1 }")
    call problem%set("time.end", "inf")
    call problem%set_law("law", conductivity, 2)
    call solver%create(problem)
    call solver%run()
    call expect(solver%report("middle"), sqrt(2.5d0) - 1, "a law gives Kirchhoff's solution")
  end subroutine

  subroutine test_parts()
    type(paraflux_problem) :: problem
    type(paraflux_solver) :: solver
    real(real64), allocatable :: totals(:), rates(:)
    call make_sine(problem)
    call problem%set("boundary", "{ xmin.dirichlet = 0, xmax.inflow = 0 }")
    call problem%set("time.end", "inf")
    call solver%create(problem)
    call solver%set_part_values("xmin", [2d0])
    call solver%set_part_flows("xmax", [3d0], unknown="u")
    call solver%run()
    associate (x => solver%nodes())
      call expect(sum(x(1, solver%part_nodes("xmax"))), 1d0, "a part's nodes count from 1")
    end associate
    call expect(sum(solver%part_values("xmax")), 5d0, "a part takes values and flows")
    call solver%part_flows("xmin", totals, rates)
    call expect(sum(rates), -3d0, "and what enters at one end leaves at the other")
  end subroutine

  subroutine test_batch()
    type(paraflux_problem) :: problem
    type(paraflux_solver) :: solvers(3)
    integer, allocatable :: statuses(:)
    integer :: k, stat
    call make_sine(problem)
    do k = 1, 3
      call solvers(k)%create(problem)
      call solvers(k)%set_parameter("k", 1d0 * k)
    end do
    call solvers(1)%cancel()
    call paraflux_advance_all(solvers, 0.05d0, statuses, stat)
    call expect(1d0 * statuses(1), 1d0 * PARAFLUX_CANCELLED, "each solver has its status")
    call expect(solvers(3)%report("middle"), peak(0.15d0), "and the others go on")
  end subroutine

  subroutine test_derivatives()
    type(paraflux_problem) :: problem
    type(paraflux_solver) :: solver
    real(real64) :: exact
    exact = -pi**2 * 0.1d0 * peak(0.1d0)
    call make_sine(problem)
    call problem%set("equation.flux", "k * f(t) * p")
    call problem%set_table("f", [0d0, 1d0], [1d0, 1d0])
    call problem%set("sensitivity.parameters", ["k", "f"])
    call solver%create(problem)
    call solver%run()
    call solver%observe("middle", 2d0)
    call expect(solver%sensitivity("middle", "k"), exact, "a report has its derivative")
    call expect(minval(solver%solution_sensitivity("k")), exact, "and so has the solution")
    call expect(sum(solver%gradient("middle", "f")), exact, "the adjoint agrees")
    call expect(sum(solver%gradient("", "f")), 2 * exact, "also for a weighted sum")
  end subroutine

  subroutine test_fit()
    type(paraflux_problem) :: problem
    type(paraflux_solver) :: solver
    type(paraflux_fit) :: fit
    integer :: unit, i
    open (newunit=unit, file="data.csv")
    write (unit, "(a)") "t,middle"
    write (unit, "(f4.2, ',', f12.10)") (0.03d0 * i, peak(0.7d0 * 0.03d0 * i), i=1, 3)
    close (unit)
    call make_sine(problem)
    call problem%set("fit", "{ parameters = ['k'], data = 'data.csv' }")
    call solver%create(problem)
    call solver%fit(fit)
    call expect(fit%values(1), 0.7d0, "a fit finds the parameter of its data")
    call expect(fit%correlation(1, 1) + fit%stderr(1) + fit%rms, 1d0, "with no doubt")
  end subroutine

end program
