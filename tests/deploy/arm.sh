#!/bin/bash
# Under qemu: the arm64 package in dist/ does the main job, and install.sh refuses 32-bit ARM.
# Needs root, debootstrap, qemu-user-static and Linux 6.7 or newer. Usage: arm.sh SUITE [MIRROR]
set -euo pipefail

checkout=$(readlink -f "$(dirname "$0")/../..")
if [[ -z ${ARM_ROOTS:-} ]]; then
    ARM_ROOTS=$(mktemp -d)
    trap 'rm -rf --one-file-system "$ARM_ROOTS"' EXIT
    debootstrap --foreign --arch=arm64 --variant=minbase --include=mosquitto,python3,systemd \
        "${1:?name a suite, such as bookworm}" "$ARM_ROOTS/arm64" "${@:2}" >/dev/null
    debootstrap --foreign --arch=armhf --variant=minbase "$1" "$ARM_ROOTS/armhf" "${@:2}" >/dev/null
    # In a user namespace, qemu is registered for these processes and not for the host.
    unshare --user sleep infinity &
    holder=$!
    trap 'kill $holder; rm -rf --one-file-system "$ARM_ROOTS"' EXIT
    while [[ /proc/$holder/ns/user -ef /proc/$$/ns/user ]]; do sleep 0.1; done
    for map in uid_map gid_map; do echo "0 0 65536" >/proc/$holder/$map; done
    ARM_ROOTS=$ARM_ROOTS nsenter --user --target $holder \
        unshare --mount --net --pid --fork --kill-child --mount-proc "$0"
    exit
fi

mount -t binfmt_misc binfmt_misc /proc/sys/fs/binfmt_misc
for machine in aarch64 arm; do
    cat /usr/lib/binfmt.d/qemu-$machine.conf >/proc/sys/fs/binfmt_misc/register
done
ip link set lo up

echo "== install.sh names a 32-bit system"
root=$ARM_ROOTS/armhf
cp -r "$checkout/deploy" "$root/home"
if said=$(chroot "$root" /home/deploy/install.sh 2>&1); then exit 1; fi
echo "$said"
[[ $said == *"32-bit system (armhf)"* ]]

root=$ARM_ROOTS/arm64
# The second stage searches the list of all packages again and again, at minutes a time under qemu.
for list in "$root"/var/lib/apt/lists/*Packages; do
    awk 'NR == FNR { fetched[$1]; next } $2 in fetched { print $0 "\n" }' \
        "$root/debootstrap/debpaths" RS= "$list" >"$list.new"
    mv "$list.new" "$list"
done
container=lxc chroot "$root" /debootstrap/debootstrap --second-stage >/dev/null
mount --rbind /dev "$root/dev"
mount -t proc proc "$root/proc"
cp "$checkout"/dist/arm64/*.deb "$root/home/package.deb"
cp "$(dirname "$0")/arm-scenario.sh" "$root/home"
chroot "$root" env -i PATH=/usr/sbin:/usr/bin /home/arm-scenario.sh
