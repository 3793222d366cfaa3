"""Average the gradients of CPU ranks on one machine, in the thread that computes them.

Gloo hands each exchange to threads of its own. With a rank on every core they wait for the scheduler, for
longer than a small network's whole update takes.
"""

import socket
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import torch
from torch import Tensor, distributed
from torch.nn.parallel import DistributedDataParallel


def exchange_locally(model: DistributedDataParallel) -> None:
    """Connect each rank to rank 0 by a Unix socket in a private folder. If there can be none, Gloo stays."""
    rank, ranks, path, peers = distributed.get_rank(), distributed.get_world_size(), [""], []
    if ranks == 1 or not hasattr(socket, "AF_UNIX"):
        return
    with TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX) as own:
        if rank == 0:
            with suppress(OSError):  # the path may be too long
                own.bind(name := str(Path(folder, "ranks")))
                own.listen(ranks)
                path = [name]
        distributed.broadcast_object_list(path)
        with suppress(OSError):  # a rank in another container cannot see it
            if rank:
                own.connect(path[0])
                own.sendall(rank.to_bytes(4))
                peers = [own.dup()]
        distributed.all_reduce(connected := torch.tensor(len(peers)))
        if connected < ranks - 1:
            return
        if rank == 0:
            accepted = [own.accept()[0] for _ in range(1, ranks)]
            peers = sorted(accepted, key=lambda peer: peer.recv(4, socket.MSG_WAITALL))
    model.register_comm_hook(_Peers(peers), _average)


class _Peers(list[socket.socket]):
    def __del__(self) -> None:
        for peer in self:
            peer.close()


def _average(peers: _Peers, bucket: distributed.GradBucket) -> torch.futures.Future[Tensor]:
    """Rank 0 adds up, always in the ranks' order, and sends the mean back."""
    mean = bucket.buffer().div_(distributed.get_world_size())
    try:
        if distributed.get_rank():
            peers[0].sendall(_bytes(mean))
            _receive(peers[0], mean)
        else:
            for peer in peers:
                mean += _receive(peer, torch.empty_like(mean))
            for peer in peers:
                peer.sendall(_bytes(mean))
    except ConnectionError as error:
        raise RuntimeError(f"Connection closed by a rank: {error}") from None
    done: torch.futures.Future[Tensor] = torch.futures.Future()
    done.set_result(mean)
    return done


def _bytes(tensor: Tensor) -> memoryview:
    return tensor.view(torch.uint8).numpy().data


def _receive(peer: socket.socket, tensor: Tensor) -> Tensor:
    rest = _bytes(tensor)
    while rest:
        if not (count := peer.recv_into(rest)):
            raise ConnectionError("it sent no gradients")
        rest = rest[count:]
    return tensor
