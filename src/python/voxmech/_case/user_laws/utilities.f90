! Our versions of the utility routines that UMATs call. Tensors have the components 11, 22, 33, 12,
! 13, 23, and with LSTR = 2 the shears are engineering strains.
module voxmech_utilities
  use iso_c_binding, only: c_funptr, c_f_procpointer
  implicit none
  type(c_funptr), bind(c, name="voxmech_stop") :: stop_handler ! set on loading
  integer, parameter :: row(6) = [1, 2, 3, 1, 1, 2], column(6) = [1, 2, 3, 2, 3, 3]

contains

  function tensor(s, lstr) result(a)
    double precision :: s(6), a(3, 3)
    integer :: lstr, k
    do k = 1, 6
      a(row(k), column(k)) = s(k)/merge(lstr, 1, k > 3)
      a(column(k), row(k)) = a(row(k), column(k))
    end do
  end function

  ! Abandons the increment rather than the process. STOP and EXIT are linked to these too.
  subroutine leave() bind(c, name="__wrap__gfortran_stop_string")
    procedure(), pointer :: handler
    call c_f_procpointer(stop_handler, handler)
    call handler()
  end subroutine

  subroutine leave_with_number() bind(c, name="__wrap__gfortran_stop_numeric")
    call leave()
  end subroutine

  subroutine leave_on_error() bind(c, name="__wrap__gfortran_error_stop_string")
    call leave()
  end subroutine

  subroutine leave_on_error_with_number() bind(c, name="__wrap__gfortran_error_stop_numeric")
    call leave()
  end subroutine

  subroutine leave_by_exit() bind(c, name="__wrap__gfortran_exit_i4")
    call leave()
  end subroutine
end module

subroutine xit()
  use voxmech_utilities, only: leave
  call leave()
end subroutine

subroutine rotsig(s, r, turned, lstr, ndi, nshr)
  use voxmech_utilities
  implicit none
  double precision :: s(6), r(3, 3), turned(6), a(3, 3)
  integer :: lstr, ndi, nshr, k
  a = tensor(s, lstr)
  a = matmul(r, matmul(a, transpose(r)))
  turned = [(a(row(k), column(k))*merge(lstr, 1, k > 3), k=1, 6)]
end subroutine

subroutine sinv(s, mean, mises, ndi, nshr)
  implicit none
  double precision :: s(6), mean, mises
  integer :: ndi, nshr
  mean = sum(s(1:3))/3
  mises = sqrt(1.5d0*sum((s(1:3) - mean)**2) + 3*sum(s(4:6)**2))
end subroutine

! The principal values, and their directions as the rows of `directions`, by Jacobi's rotations.
subroutine sprind(s, values, directions, lstr, ndi, nshr)
  use voxmech_utilities
  implicit none
  double precision :: s(6), values(3), directions(3, 3), a(3, 3), turn(3, 3), unit(3, 3), angle
  integer :: lstr, ndi, nshr, k, p, q
  unit = tensor([1d0, 1d0, 1d0, 0d0, 0d0, 0d0], 1)
  a = tensor(s, lstr)
  directions = unit
  do k = 0, 35
    p = row(4 + mod(k, 3))
    q = column(4 + mod(k, 3))
    if (abs(a(p, q)) <= 1d-17*maxval(abs(a))) cycle
    angle = atan2(2*a(p, q)*sign(1d0, a(p, p) - a(q, q)), abs(a(p, p) - a(q, q)))/2
    turn = unit
    turn([p, q], p) = [cos(angle), -sin(angle)]
    turn([p, q], q) = [sin(angle), cos(angle)]
    a = matmul(turn, matmul(a, transpose(turn)))
    directions = matmul(turn, directions)
  end do
  values = [(a(k, k), k=1, 3)]
end subroutine

subroutine sprinc(s, values, lstr, ndi, nshr)
  implicit none
  double precision :: s(6), values(3), directions(3, 3)
  integer :: lstr, ndi, nshr
  call sprind(s, values, directions, lstr, ndi, nshr)
end subroutine

subroutine getoutdir(name, length)
  implicit none
  character(*) :: name
  integer :: length
  name = '.'
  length = 1
end subroutine

subroutine getjobname(name, length)
  implicit none
  character(*) :: name
  integer :: length
  name = 'voxmech'
  length = 7
end subroutine

! Prints the message without its values; the level -3 is fatal.
subroutine stdb_abqerr(level, message, integers, reals, texts)
  use iso_fortran_env, only: error_unit
  implicit none
  character(*) :: message
  character(8) :: texts(*)
  integer :: level, integers(*)
  double precision :: reals(*)
  write (error_unit, '(a)') message
  if (level <= -3) call xit()
end subroutine
