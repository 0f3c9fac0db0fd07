! Data on one part of the boundary. Each array has a value for each of its nodes.
module paraflux_parts
  use, intrinsic :: iso_fortran_env, only: int64
  use paraflux_states
  use paraflux_support
  implicit none
  private
  public :: solver_parts

  type, abstract, extends(solver_state) :: solver_parts
  contains
    procedure :: part_nodes, part_values, set_part_values, part_flows, set_part_flows
  end type

contains

  ! For sizing a result. If it fails, so does the call that fills the result, which reports it.
  integer(int64) function part_size(self, name, part) result(length)
    class(solver_parts), intent(in) :: self
    character(*), intent(in) :: name, part
    integer(int64) :: nothing(1)
    length = 0
    if (c_solver_part_nodes(handle(self), name, to_c(part), nothing, 0_int64, length) /= 0) continue
  end function

  ! Their numbers, from 1.
  function part_nodes(self, part, unknown, stat, errmsg) result(values)
    class(solver_parts), intent(in) :: self
    character(*), intent(in) :: part
    character(*), intent(in), optional :: unknown
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer, allocatable :: values(:)
    integer(int64), allocatable :: wide(:)
    integer(int64) :: length
    character(:), allocatable :: name
    call optional_to_c(unknown, name)
    allocate (wide(part_size(self, name, part)), source=0_int64)
    call check(c_solver_part_nodes(handle(self), name, to_c(part), wide, size(wide, kind=int64), &
        length), stat, errmsg)
    values = int(wide + 1)
  end function

  ! The solution there.
  function part_values(self, part, unknown, stat, errmsg) result(values)
    class(solver_parts), intent(in) :: self
    character(*), intent(in) :: part
    character(*), intent(in), optional :: unknown
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    real(c_double), allocatable :: values(:)
    character(:), allocatable :: name
    call optional_to_c(unknown, name)
    allocate (values(part_size(self, name, part)), source=0.0_c_double)
    call check(c_solver_get_part_values(handle(self), name, to_c(part), values, &
        size(values, kind=int64)), stat, errmsg)
  end function

  ! Replaces the data of a Dirichlet part, from the current time on.
  subroutine set_part_values(self, part, values, unknown, stat, errmsg)
    class(solver_parts), intent(inout) :: self
    character(*), intent(in) :: part
    real(c_double), intent(in) :: values(:)
    character(*), intent(in), optional :: unknown
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    character(:), allocatable :: name
    call optional_to_c(unknown, name)
    call check(c_solver_set_part_values(handle(self), name, to_c(part), values, &
        size(values, kind=int64)), stat, errmsg)
  end subroutine

  ! What has entered at each node, and its rate now.
  subroutine part_flows(self, part, totals, rates, unknown, stat, errmsg)
    class(solver_parts), intent(in) :: self
    character(*), intent(in) :: part
    real(c_double), allocatable, intent(out) :: totals(:), rates(:)
    character(*), intent(in), optional :: unknown
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    character(:), allocatable :: name
    call optional_to_c(unknown, name)
    allocate (totals(part_size(self, name, part)), source=0.0_c_double)
    rates = totals
    call check(c_solver_get_part_flows(handle(self), name, to_c(part), totals, rates, &
        size(rates, kind=int64)), stat, errmsg)
  end subroutine

  ! Replaces the inflow of a part by these rates, from the current time on.
  subroutine set_part_flows(self, part, rates, unknown, stat, errmsg)
    class(solver_parts), intent(inout) :: self
    character(*), intent(in) :: part
    real(c_double), intent(in) :: rates(:)
    character(*), intent(in), optional :: unknown
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    character(:), allocatable :: name
    call optional_to_c(unknown, name)
    call check(c_solver_set_part_flows(handle(self), name, to_c(part), rates, &
        size(rates, kind=int64)), stat, errmsg)
  end subroutine

end module
