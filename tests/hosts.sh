#!/bin/sh
# Runs an MPI program on hosts that are network namespaces of its own, which end with it. Each has its own name, and a full-duplex
# link of limited rate to one switch. Open MPI starts its daemons there as it would by ssh, and joins them over TCP.
#
# usage: tests/hosts.sh HOSTS RANKS_ON_EACH MBIT_PER_SECOND PROGRAM [ARGUMENT...]
# The status is 77 where namespaces or rate limits are not allowed.
set -eu
PATH=$PATH:/usr/sbin:/sbin
self=$(realpath "$0")
subnet=10.77.0

# Like a network card's queue, it serves its peers in turn. The queues are long, so that TCP loses nothing.
limit() {
  device=$1 peer=$2
  echo "qdisc add dev $device root handle 1: htb default 999"
  echo "class add dev $device parent 1: classid 1:1000 htb rate ${rate}mbit burst 9kb cburst 9kb quantum 9100"
  for other in $(seq "$hosts") 999; do
    echo "class add dev $device parent 1:1000 classid 1:$other htb rate 8bit ceil ${rate}mbit burst 1 cburst 9kb quantum 9100"
    [ "$other" = 999 ] || echo "filter add dev $device parent 1: protocol ip u32 match ip $peer $subnet.$other flowid 1:$other"
  done
}

add_host() {
  ip netns add "host$1" &&
    ip link add name "port$1" mtu 9000 type veth peer name wire mtu 9000 netns "host$1" &&
    ip link set dev "port$1" master switch up &&
    ip -n "host$1" address add "$subnet.$1/24" dev wire &&
    ip -n "host$1" link set dev wire gso_max_segs 1 up &&
    ip -n "host$1" link set dev lo up &&
    ip -n "host$1" route replace "$subnet.0/24" dev wire congctl reno &&
    ip netns exec "host$1" sh -c 'echo 0 >/proc/sys/net/ipv4/tcp_slow_start_after_idle' &&
    limit "port$1" src | tc -batch - &&
    limit wire dst | tc -n "host$1" -batch - &&
    echo "$subnet.$1 host$1" >>/run/hosts
}

build_network() {
  mount -t tmpfs tmpfs /run &&
    hostname launcher &&
    printf '127.0.0.1 localhost\n%s launcher\n' "$subnet.254" >/run/hosts &&
    mount --bind /run/hosts /etc/hosts &&
    ip link set dev lo up &&
    ip link add name switch mtu 9000 up type bridge &&
    ip address add "$subnet.254/24" dev switch || return
  for host in $(seq "$hosts"); do add_host "$host" || return; done
}

case $1 in
--login)
  host=$2
  shift 2
  exec nsenter --net="/run/netns/$host" unshare --uts sh -c "hostname $host; $*"
  ;;
--inside)
  hosts=$2 ranks=$3 rate=$4
  shift 4
  build_network || exit 77
  # A longer message first asks its receiver, whose answer can wait behind all its own data. That halves a link's rate, by chance.
  eager=$((32 << 20))
  # The hosts share this machine's cores, which none of them can know
  exec "$(dirname "$self")/../conf/mpiexec.sh" -n $((hosts * ranks)) --host "$(seq -s , -f "host%g:$ranks" "$hosts")" --bind-to none \
    --mca plm_rsh_agent "$self --login" --mca plm_rsh_no_tree_spawn 1 --mca routed direct --mca rtc ^hwloc \
    --mca pml ob1 --mca btl self,vader,tcp --mca btl_tcp_if_include "$subnet.0/24" --mca oob_tcp_if_include "$subnet.0/24" \
    --mca btl_tcp_eager_limit $eager --mca btl_tcp_max_send_size $eager \
    --mca mpi_yield_when_idle 1 -x OMP_NUM_THREADS=1 -x OPENBLAS_NUM_THREADS=1 "$@"
  ;;
*)
  private="unshare --net --mount --uts --pid --fork --kill-child --mount-proc"
  [ "$(id -u)" = 0 ] || private="$private --user --map-root-user"
  $private true || exit 77
  exec $private "$self" --inside "$@"
  ;;
esac
