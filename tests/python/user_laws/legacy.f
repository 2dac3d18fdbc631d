c     Test laws in the style of a UMAT for Abaqus: fixed form, long lines, the include file and the
c     utility routines. The material's name chooses one. PROPS starts with c11, c12 and c44.
      subroutine umat(stress,statev,ddsdde,sse,spd,scd,rpl,ddsddt,drplde,drpldt,stran,dstran,
     1 time,dtime,temp,dtemp,predef,dpred,cmname,ndi,nshr,ntens,nstatv,props,nprops,coords,
     2 drot,pnewdt,celent,dfgrd0,dfgrd1,noel,npt,layer,kspt,kstep,kinc)
      include 'ABA_PARAM.INC'
      character*80 cmname
      dimension stress(ntens),statev(*),ddsdde(ntens,ntens),stran(ntens),dstran(ntens),props(*)

      tr = sum(stran(1:3) + dstran(1:3))
      do i = 1,3
c       What follows column 72 is a whole term, so the line would compile without it.
        stress(i) = (props(1) - props(2))*(stran(i) + dstran(i))          + props(2)*tr
        stress(i+3) = props(3)*(stran(i+3) + dstran(i+3))
      end do

      if (cmname.eq.'TANGENT' .or. cmname.eq.'WRONG') then
        ddsdde(1:3,1:3) = props(2)
        do i = 1,3
          ddsdde(i,i) = props(1)
          ddsdde(i+3,i+3) = props(3)
        end do
        if (cmname.eq.'WRONG') ddsdde = 2*ddsdde
      else if (cmname.eq.'YIELDS') then
        if (abs(dstran(1)).gt.props(4)) statev(6) = 1
      else if (cmname.eq.'WARM') then
        statev(1:2) = [temp, dtemp]
      else if (cmname.eq.'UTILITIES') then
c       PROPS goes on with a tensor, LSTR and a rotation.
        lstr = nint(props(10))
        call rotsig(props(4),props(11),statev(1),lstr,ndi,nshr)
        call sinv(props(4),statev(7),statev(8),ndi,nshr)
        call sprinc(props(4),statev(9),lstr,ndi,nshr)
        call sprind(props(4),statev(12),statev(15),lstr,ndi,nshr)
      else if (abs(dstran(1)).gt.props(4)) then
        if (cmname.eq.'XIT') call xit
        if (cmname.eq.'STOP') stop 'too far'
        if (cmname.eq.'EXIT') call exit(1)
      else if (nstatv.gt.0) then
        statev(1) = statev(1) + 1
      end if
      end
