! A UMAT that is set up by UEXTERNALDB and SDVINI. Its modulus is their product.
module database
  double precision :: modulus = 0, calls(0:3) = 0, last(0:3, 3) = 0
  bind(c, name="calls") :: calls
  bind(c, name="last") :: last
end module

subroutine uexternaldb(lop, lrestart, time, dtime, kstep, kinc)
  use database
  include 'aba_param.inc'
  dimension time(2)
  if (lop == 0) modulus = 500
  calls(lop) = calls(lop) + 1
  last(lop, :) = [time(2), dtime, dble(kinc)]
end subroutine

subroutine sdvini(statev, coords, nstatv, ncrds, noel, npt, layer, kspt)
  use database
  include 'aba_param.inc'
  dimension statev(*), coords(ncrds)
  statev(1:2) = [3d0, modulus]
  if (nstatv == 3) statev(3) = coords(1)
end subroutine

subroutine umat(stress, statev, ddsdde, sse, spd, scd, rpl, ddsddt, drplde, drpldt, stran, dstran)
  use database
  double precision :: stress(6), statev(*), stran(6), dstran(6)
  stress = modulus*statev(1)*(stran + dstran)
end subroutine

! With the 64-bit integers of AMITEX and Cast3M. It refuses large increments, and notes its input.
subroutine castem(stress, statev, ddsdde, sse, spd, scd, rpl, ddsddt, drplde, drpldt, stran, &
                  dstran, time, dtime, temp, dtemp, predef, dpred, cmname, ndi, nshr, ntens, &
                  nstatv, props, nprops, coords, drot, pnewdt, celent, dfgrd0, dfgrd1, noel, npt, &
                  layer, kspt, kstep, kinc)
  implicit double precision(a - h, o - z), integer(8) (i - n)
  character(16) :: cmname
  dimension stress(ntens), statev(nstatv), stran(ntens), dstran(ntens), time(2), drot(3, 3)
  if (ndi /= 2 .or. ntens /= 6 .or. nprops /= 0 .or. kinc /= 1 .or. kstep /= 1) return
  if (abs(dstran(1)) > 0.06d0) kinc = -1
  stress = 1000*(stran + dstran)
  statev = [statev(1) + 1, time, stran(1) + dstran(1), stran(4) + dstran(4), drot(1, 2)]
end subroutine
