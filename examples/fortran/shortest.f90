! gfortran shortest.f90 $(pkg-config --cflags --libs paraflux-fortran) && ./a.out
!
! du/dt = u'' on (0, 1), with u = 0 at both ends. The peak of sin(pi x) falls to exp(-pi^2 t).
program shortest
  use paraflux
  implicit none
  type(paraflux_problem) :: problem
  type(paraflux_solver) :: solver

  call problem%set("mesh", "{ shape = 'box', cells = [32] }")
  call problem%set("equation.flux", "p")
  call problem%set("equation.initial", "sin(pi * x)")
  call problem%set("time.end", 0.1d0)
  call solver%create(problem)
  call solver%run()
  print "(a, f8.6)", "peak = ", solver%evaluate("u", [0.5d0])
end program
