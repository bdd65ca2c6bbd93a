<domain type="kvm">
  <name>a</name>
  <uuid>d8c02b57-2e38-47e1-8e37-8cbf1bcf8f68</uuid>
  <memory unit="bytes">1073741824</memory>
  <vcpu>1</vcpu>
  <os>
    <type arch="x86_64" machine="q35">hvm</type>
    <loader readonly="yes" type="pflash">/usr/share/OVMF/OVMF_CODE_4M.fd</loader>
    <nvram template="/usr/share/OVMF/OVMF_VARS_4M.fd">/var/lib/libvirt/qemu/nvram/a_VARS.fd</nvram>
  </os>
  <features>
    <acpi/>
    <apic/>
  </features>
  <cpu mode="host-passthrough"/>
  <clock offset="utc"/>
  <devices>
    <disk type="block" device="disk">
      <driver name="qemu" type="raw" cache="none" discard="unmap"/>
      <source dev="/dev/zvol/tank/vm/a"/>
      <target dev="vda" bus="virtio"/>
      <boot order="1"/>
    </disk>
    <disk type="file" device="cdrom">
      <driver name="qemu" type="raw"/>
      <source file="/srv/a&#38;b &#60;1&#62;.iso" startupPolicy="optional"/>
      <target dev="sda" bus="sata"/>
      <readonly/>
      <boot order="2"/>
    </disk>
    <interface type="network">
      <source network="default"/>
      <mac address="52:54:00:d8:c0:2b"/>
      <model type="virtio"/>
    </interface>
    <serial type="pty"/>
    <graphics type="vnc">
      <listen type="socket"/>
    </graphics>
    <video>
      <model type="vga"/>
    </video>
    <input type="tablet" bus="usb"/>
    <rng model="virtio">
      <backend model="random">/dev/urandom</backend>
    </rng>
    <watchdog model="i6300esb"/>
  </devices>
</domain>
