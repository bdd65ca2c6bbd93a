# Apps that podman runs.

import "compose.hc" as compose
import "images.hc" as images
import "options.hc" as declared

let program = "/usr/libexec/hostc/container"

let writtenImages(name: string) =
  let app = config.apps[name] in
  if app.image != null then [app.image] else if app.compose != null then unique(values(compose.imagesByService(name))) else []
let validImages(name: string) = [image for image in writtenImages(name) where images.isImage(image)]

let imagesOf(name: string) = [images.pinned(image) for image in validImages(name)]

## What tells one version of a container from the next.
let versionOf(name: string) = [images.labelOf(image) for image in validImages(name)]

let containerApps = [name for name in declared.names where config.apps[name].isContainer]

when len(containerApps) > 0 {
  let isOld = config.host.release == "bookworm"
  # Without netavark, the podman of Debian 12 would give its bridges other names.
  system.packages = ["podman", "netavark", "aardvark-dns", "ca-certificates", if isOld then "iptables" else "nftables"]
  # The ZFS of Debian 12 cannot hold an overlay.
  when isOld && config.zfsRoot.enable {
    system.packages = ["fuse-overlayfs"]
    files."/etc/containers/storage.conf" {
      beforePackages = true
      text = default toToml({
        storage = {
          driver = "overlay",
          graphroot = "/var/lib/containers/storage",
          runroot = "/run/containers/storage",
          options.overlay.mount_program = "/usr/bin/fuse-overlayfs",
        },
      })
    }
  }
  system.state."/var/lib/containers" {}
  firewall.filterContainers = default true
  firewall.rules.container-names { tcp = [53], udp = [53], interface = "podman*" }

  # An image is pulled before anything of the running app changes, so what that needs comes early.
  system.files."${program}" { text = read("container.sh"), mode = "0755", beforePackages = true }
  for host, registry in config.containers.registries {
    when registry.insecure {
      system.files."/etc/containers/registries.conf.d/hostc-${host}.conf" {
        text = toToml({ registry = [{ location = host, insecure = true }] })
        beforePackages = true
      }
    }
    when registry.certificate != null {
      system.files."/etc/containers/certs.d/${host}/hostc.crt" { text = registry.certificate, beforePackages = true }
    }
    when registry.password != null {
      system.files."/etc/hostc/registries/${host}" { secret = "${registry.user ?? ""}\n${registry.password}", beforePackages = true }
    }
  }
}

for name in containerApps {
  let app = config.apps[name]

  for image in validImages(name) where !contains(image, "@") {
    let digest = images.digestOf(image)
    containers.tags."${images.keyOf(image)}" = images.fullName(image)
    when digest != null { system.locked."${images.keyOf(image)}" = digest } else {
      system.deferred."${images.fullName(image)}" { kind = "image", reason = "hostc.lock has no digest for it yet; an apply to the machine pins it" }
    }
  }
  systemd.services."${app.service}".service {
    ExecStartPre = [unitCommand([program, "pull"] + imagesOf(name))]
    TimeoutStartSec = default 30m
    TimeoutStopSec = default 2m
  }

  when app.image != null {
    let isLocal = !app.expose && (app.proxy == null || app.proxy == config.host.stem)
    let mounts = ["--volume=${app.directory}/data${path}:${path}" for path in app.data]
      + ["--volume=${volume.from}:${path}${if volume.writable then "" else ":ro"}" for path, volume in app.volumes]
    let confinement = ["--cap-drop=all", "--security-opt=no-new-privileges", "--sysctl=net.ipv4.ip_unprivileged_port_start=0"]

    assert images.isImage(app.image), "${toJson(app.image)} is not the name of an image, such as \"docker.io/library/nginx:1.27\""
    for path in [app.directory] + app.data + keys(app.volumes) + [volume.from for volume in values(app.volumes)] {
      assert matches(path, '^(/[^/:\x00-\x1f]+)+$'), "podman cannot mount ${toJson(path)}: write an absolute path, with no colon and no final slash"
    }
    systemd.services."${app.service}" {
      command = [program, "run", app.service, "${app.directory}/data", app.user, if app.sandbox then "confined" else "free", images.pinned(app.image)]
        + mounts
        + ["--publish=${if isLocal then "127.0.0.1:" else ""}${app.hostPort ?? 0}:${app.port ?? 0}" where app.port != null]
        + (if app.sandbox then confinement else [])
        + app.podmanArgs + ["--"] + app.args
      # The prefix keeps a variable such as HOME or PATH from reaching podman itself.
      for variable, value in declared.environmentOf(name) { environment."APP_${variable}" = value }
      unit.RequiresMountsFor = [unitWord(volume.from) for volume in values(app.volumes)]
      service {
        Type = "notify"
        NotifyAccess = "all"
        Delegate = true
        KillMode = "mixed"
        RuntimeDirectory = app.service
        RuntimeDirectoryMode = "0700"
        ExecStop = [unitCommand([program, "remove", app.service])]
        ExecStopPost = [unitCommand([program, "remove", app.service])]
        Restart = default "always"
        RestartSec = default 3s
      }
    }
  } else {
    let file = "/etc/hostc/apps/${name}.compose.json"

    system.packages = ["podman-compose"]
    system.files."${file}" { text = compose.rewritten(name), restart = [app.service] }
    system.ports = [each + { owner = "the app ${name}" } for each in compose.portsOf(name) where each.port <= 65535]
    systemd.services."${app.service}" {
      command = [program, "up", app.service, compose.projectOf(name), file] + [compose.placeOf(name, volume) for volume in compose.volumesOf(name)]
      service { Type = "oneshot", RemainAfterExit = true, ExecStopPost = [unitCommand([program, "down", app.service])] }
    }
    assert len(compose.imagesByService(name)) > 0, "the Compose file of the app ${name} has no `services`"
    for service, image in compose.imagesByService(name) {
      assert images.isImage(image),
        "the service ${service} of the app ${name} needs an `image` that is written out, with no variable, so that it can be pinned"
    }
    for volume in compose.volumesOf(name) {
      assert matches(volume, '^[A-Za-z0-9][A-Za-z0-9_.-]*$'), "${toJson(volume)} cannot name a volume of the app ${name}"
    }
  }
}
