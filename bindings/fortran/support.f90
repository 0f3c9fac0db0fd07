! Strings and statuses, as they cross between C and Fortran.
module paraflux_support
  use, intrinsic :: iso_fortran_env, only: error_unit
  use paraflux_c
  use paraflux_constants
  implicit none

  ! The first guess at the length of a string from the library.
  integer, parameter :: usual_length = 255

contains

  pure function to_c(text)
    character(*), intent(in) :: text
    character(len_trim(text) + 1, kind=c_char) :: to_c
    to_c = trim(text) // c_null_char
  end function

  ! An absent name is "".
  subroutine optional_to_c(text, chars)
    character(*), intent(in), optional :: text
    character(:), allocatable, intent(out) :: chars
    chars = c_null_char
    if (present(text)) chars = to_c(text)
  end subroutine

  ! Not a function: gfortran keeps the length of such a result in memory that threads share.
  subroutine from_c(chars, text)
    character(kind=c_char), intent(in) :: chars(*)
    character(:), allocatable, intent(out) :: text
    integer :: i, length
    length = 0
    do while (chars(length + 1) /= c_null_char)
      length = length + 1
    end do
    allocate (character(length) :: text)
    do i = 1, length
      text(i:i) = chars(i)
    end do
  end subroutine

  subroutine from_c_pointer(address, text)
    type(c_ptr), intent(in) :: address
    character(:), allocatable, intent(out) :: text
    character(kind=c_char), pointer, contiguous :: chars(:)
    call c_f_pointer(address, chars, [huge(0_c_int)])
    call from_c(chars, text)
  end subroutine

  ! Drives a call that fills `buffer` and stores `length`. Start with `buffer` not allocated, and
  ! make the call for as long as this is true.
  logical function needs_call(buffer, length)
    character(kind=c_char), allocatable, intent(inout) :: buffer(:)
    integer(c_int64_t), intent(inout) :: length
    if (allocated(buffer)) then
      needs_call = length >= size(buffer)
      if (.not. needs_call) return
      deallocate (buffer)
    else
      needs_call = .true.
      length = usual_length
    end if
    allocate (buffer(length + 1), source=c_null_char)
  end function

  ! Like the statements of the language: without `stat`, an error ends the program.
  subroutine fail(status, message, stat, errmsg)
    integer, intent(in) :: status
    character(*), intent(in) :: message
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    if (.not. present(stat)) then
      write (error_unit, "(2a)") "paraflux: ", message
      flush (error_unit)
      error stop 1
    end if
    stat = status
    if (present(errmsg)) errmsg = message
  end subroutine

  subroutine check(status, stat, errmsg)
    integer(c_int), intent(in) :: status
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    character(:), allocatable :: message
    if (status == PARAFLUX_OK) then
      if (present(stat)) stat = PARAFLUX_OK
    else
      call from_c_pointer(c_last_error(), message)
      call fail(int(status), message, stat, errmsg)
    end if
  end subroutine

  logical function failed(stat)
    integer, intent(in), optional :: stat
    failed = .false.
    if (present(stat)) failed = stat /= PARAFLUX_OK
  end function

  subroutine check_columns(table, x, y, stat, errmsg)
    character(*), intent(in) :: table
    real(c_double), intent(in) :: x(:), y(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    if (present(stat)) stat = PARAFLUX_OK
    if (size(x) == size(y)) return
    call fail(PARAFLUX_BAD_ARGUMENT, "table." // trim(table) // ": x and y differ in size", stat, &
        errmsg)
  end subroutine

  ! The library would refuse these too, but would count from 0 in its message.
  subroutine check_range(what, lowest, highest, count, status, stat, errmsg)
    character(*), intent(in) :: what
    integer(c_int64_t), intent(in) :: lowest, highest, count
    integer, intent(in) :: status
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    character(100) :: message
    if (present(stat)) stat = PARAFLUX_OK
    if (lowest >= 1 .and. highest <= count) return
    write (message, "(2a, i0, a, i0)") what, " ", merge(lowest, highest, lowest < 1), &
        " is not in the range 1 to ", count
    call fail(status, trim(message), stat, errmsg)
  end subroutine

end module
