! The procedures that take neither a problem nor a solver.
module paraflux_library
  use, intrinsic :: iso_fortran_env, only: int64
  use paraflux_support
  implicit none
  private
  public :: paraflux_version, paraflux_status_name, paraflux_key_count, paraflux_key_text
  public :: paraflux_mpi_start, paraflux_mpi_finish

contains

  ! Such as "0.1.0".
  function paraflux_version() result(text)
    character(:), allocatable :: text
    call from_c_pointer(c_version(), text)
  end function

  ! Such as "bad_input".
  function paraflux_status_name(status) result(text)
    integer, intent(in) :: status
    character(:), allocatable :: text
    call from_c_pointer(c_status_name(int(status, c_int)), text)
  end function

  ! The number of rows in the table of keys.
  integer function paraflux_key_count(stat, errmsg)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(int64) :: rows
    rows = 0
    call check(c_key_count(rows), stat, errmsg)
    paraflux_key_count = int(rows)
  end function

  ! Row `index`, from 1, in the column "name", "type", "default", "range" or "help" of that table.
  function paraflux_key_text(index, column, stat, errmsg) result(text)
    integer, intent(in) :: index
    character(*), intent(in) :: column
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    character(:), allocatable :: text
    character(kind=c_char), allocatable :: buffer(:)
    integer(int64) :: place, rows, length
    integer(c_int) :: status
    text = ""
    place = index
    rows = paraflux_key_count(stat, errmsg)
    if (failed(stat)) return
    call check_range("the index", place, place, rows, PARAFLUX_BAD_ARGUMENT, stat, errmsg)
    if (failed(stat)) return
    do while (needs_call(buffer, length))
      status = c_key_text(place - 1, to_c(column), buffer, length + 1, length)
    end do
    call check(status, stat, errmsg)
    call from_c(buffer, text)
  end function

  ! For a host that does not link MPI: the world under mpirun, and otherwise PARAFLUX_SERIAL.
  subroutine paraflux_mpi_start(communicator, rank, size, stat, errmsg)
    integer, intent(out) :: communicator, rank, size
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(c_int) :: found(3)
    found = 0
    call check(c_mpi_start(found(1), found(2), found(3)), stat, errmsg)
    communicator = found(1)
    rank = found(2)
    size = found(3)
  end subroutine

  ! Finalises MPI if paraflux_mpi_start started it.
  subroutine paraflux_mpi_finish(stat, errmsg)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_mpi_finish(), stat, errmsg)
  end subroutine

end module
