# shellcheck shell=bash

# install_packages installs those of some Debian packages that are missing, and starts no daemon.
install_packages() (
	if [[ $(dpkg-query --show --showformat '${db:Status-Status}\n' "$@" 2>/dev/null | grep -cx installed) -eq $# ]]; then
		exit 0
	fi
	[[ $EUID -eq 0 ]] || { echo "install these as root first: $*" >&2 && exit 1; }
	export DEBIAN_FRONTEND=noninteractive
	if [[ ! -e /usr/sbin/policy-rc.d ]]; then
		trap 'rm -f /usr/sbin/policy-rc.d' EXIT
		printf '#!/bin/sh\nexit 101\n' | install /dev/stdin /usr/sbin/policy-rc.d
	fi
	apt-get update -qq
	apt-get install -y -qq --no-install-recommends "$@"
)
