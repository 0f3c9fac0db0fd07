! gfortran coupled.f90 $(pkg-config --cflags --libs paraflux-fortran) && ./a.out
!
! A tank of hot water warms a cold, insulated wall. The host owns the mesh, the time loop and the
! tank. In each interval, paraflux solves du/dt = div grad u with the inflow tank - u on the wet
! side, and the host takes the heat that has entered the wall out of the tank.
program coupled
  use, intrinsic :: iso_fortran_env, only: real64
  use paraflux
  implicit none
  integer, parameter :: columns = 8, wet_side = 1, intervals = 200
  type(paraflux_problem) :: problem
  type(paraflux_solver) :: solver
  real(real64) :: vertices(2, 2 * (columns + 1)), t, tank
  integer :: cells(4, columns), i

  ! The unit square as one row of quadrilaterals, finer towards the wet side, x = 0.
  do i = 0, columns
    vertices(1, 2 * i + [1, 2]) = (real(i, real64) / columns)**2
    vertices(2, 2 * i + [1, 2]) = [0, 1]
  end do
  do i = 1, columns
    cells(:, i) = 2 * i + [-1, 1, 2, 0]
  end do
  call problem%set_mesh(vertices, cells)
  call problem%set_facet_tags(reshape([1, 2], [2, 1]), [wet_side])

  call problem%set("define.tank", 1)
  call problem%set("equation.flux", "p")
  call problem%set("equation.initial", 0)
  call problem%set("boundary.1.inflow", "tank - u")
  call problem%set("boundary.default.inflow", 0)
  call problem%set("time.end", 1)
  call solver%create(problem)

  print "(a)", "   t    tank    wall"
  do i = 1, intervals
    t = real(i, real64) / intervals
    call solver%advance(t)
    tank = 1 - solver%flow("1")  ! its heat capacity is 1
    call solver%set_parameter("tank", tank)
    if (mod(i, intervals / 4) == 0) print "(f4.2, 2f8.4)", t, tank, solver%integrate("u")
  end do
end program
