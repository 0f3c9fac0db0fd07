! Relays the library's calls of a material law to an ordinary Fortran procedure.
module paraflux_laws
  use paraflux_registry, only: lock, unlock
  use paraflux_support
  implicit none
  private
  public :: paraflux_law, connect_law

  abstract interface
    ! arguments(point, i) is argument i, and derivatives(point, i) the derivative by it.
    subroutine paraflux_law(arguments, values, derivatives)
      import :: c_double
      real(c_double), intent(in) :: arguments(:, :)
      real(c_double), intent(out) :: values(:), derivatives(:, :)
    end subroutine
  end interface

  type :: known_law
    procedure(paraflux_law), pointer, nopass :: law => null()
    integer :: arguments = 0
    type(known_law), pointer :: next => null()
  end type

  ! One entry for each procedure, which stays, since any solver may still call it.
  type(known_law), pointer :: first => null()

contains

  subroutine connect_law(law, arguments, relay, context)
    procedure(paraflux_law) :: law
    integer, intent(in) :: arguments
    type(c_funptr), intent(out) :: relay
    type(c_ptr), intent(out) :: context
    procedure(c_law_callback), pointer :: typed  ! has the compiler check the relay's arguments
    type(known_law), pointer :: known
    call lock()
    known => first
    do while (associated(known))
      if (associated(known%law, law) .and. known%arguments == arguments) exit
      known => known%next
    end do
    if (.not. associated(known)) then
      allocate (known)
      known%law => law
      known%arguments = arguments
      known%next => first
      first => known
    end if
    call unlock()
    typed => relay_law
    relay = c_funloc(typed)
    context = c_loc(known)
  end subroutine

  recursive subroutine relay_law(context, count, arguments, values, derivatives) bind(c, name="")
    type(c_ptr), value :: context
    integer(c_int64_t), value :: count
    real(c_double), intent(in) :: arguments(*)
    real(c_double), intent(inout) :: values(*), derivatives(*)
    type(known_law), pointer :: known
    call c_f_pointer(context, known)
    call call_shaped(known, count, arguments, values, derivatives)
  end subroutine

  recursive subroutine call_shaped(known, count, arguments, values, derivatives)
    type(known_law), intent(in) :: known
    integer(c_int64_t), intent(in) :: count
    real(c_double), intent(in) :: arguments(count, known%arguments)
    real(c_double), intent(out) :: values(count), derivatives(count, known%arguments)
    call known%law(arguments, values, derivatives)
  end subroutine

end module
