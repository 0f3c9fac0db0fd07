! host_traps PROBLEM: a host built with -ffpe-trap=invalid,zero,overflow. It prints the report
! `area`, after solves that meet each of those exceptions.
program traps_host
  use, intrinsic :: ieee_exceptions
  use paraflux
  implicit none
  type(paraflux_problem) :: problem
  type(paraflux_solver) :: solver
  character(4096) :: path
  logical :: halts(size(ieee_usual))
  integer :: stat

  call ieee_get_halting_mode(ieee_usual, halts)
  if (.not. all(halts)) error stop "the traps are not set"

  call problem%set("mesh", "{ shape = 'box', cells = [64, 64] }")
  call problem%set("equation.flux", "if(u > 2, log(u - 2), 1) * p")
  call problem%set("equation.source", "if(u > 2, 1 / (u - u * u^0) + exp(1000 + u), 1)")
  call problem%set("equation.initial", 0)
  call problem%set("time", "{ end = 100, step = 25, stages = 2 }")
  call solver%create(problem)
  call solver%run()
  if (abs(solver%evaluate("u", [0.5d0, 0.5d0]) - 0.073671d0) > 1d-5) error stop "a wrong centre"
  if (solver%statistic("hierarchies") < 1) error stop "the solve did not use multigrid"

  call problem%set("equation.initial", "sqrt(-1 - x)")
  call solver%create(problem, stat)
  if (stat /= PARAFLUX_BAD_INPUT) error stop "initial data that are not a number were accepted"

  call get_command_argument(1, path)
  call problem%load(path)
  call solver%create(problem)
  call solver%run()
  print "(es24.16e3)", solver%report("area")

  call ieee_get_halting_mode(ieee_usual, halts)
  if (.not. all(halts)) error stop "the traps have changed"
end program
