"""What the networks share: seeding, batches, and the way between arrays and tensors."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from eegscreen.errors import InputError
from eegscreen.studies.spectrogram_cnn.presets import Schedule
from eegscreen.studies.spectrogram_cnn.spectrograms import Images

Network = TypeVar("Network", bound=nn.Module)


def check_device(device: str) -> None:
    try:
        torch.zeros(1, device=device).cpu()
    except (RuntimeError, AssertionError, ImportError) as error:
        raise InputError(
            f'PyTorch cannot use the device "{device}" here. Use --device cpu, or a GPU that your '
            "PyTorch was built for, such as cuda or mps."
        ) from error


@contextmanager
def repeatable(seed: int) -> Iterator[None]:
    """Seed PyTorch and keep it to one thread, so that results do not depend on the core count."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            yield
    finally:
        torch.set_num_threads(threads)


def place(network: Network, device: str) -> Network:
    # Channels last halves the time of a training step on a CPU.
    return network.to(device, memory_format=torch.channels_last)  # type: ignore[call-overload]


def as_tensor(images: Images, device: str) -> Tensor:
    return torch.tensor(images, device=device)[:, None]


class Trainer:
    """Adam on one network, by a schedule, for a set of `count` images."""

    def __init__(
        self,
        network: nn.Module,
        schedule: Schedule,
        count: int,
        betas: tuple[float, float] = (0.9, 0.999),
    ) -> None:
        self._schedule, self._count = schedule, count
        self._batches = -(-count // schedule.batch_size)
        self._adam = torch.optim.Adam(
            network.parameters(), schedule.learning_rate, betas, fused=True
        )

    def batches(self) -> Iterator[Tensor]:
        """Shuffled indices in batches of nearly equal size, for all epochs."""
        for epoch in range(self._schedule.epochs):
            if self._schedule.decay:
                left = 1 - epoch / self._schedule.epochs
                self._adam.param_groups[0]["lr"] = left * self._schedule.learning_rate
            yield from torch.randperm(self._count).tensor_split(self._batches)

    def descend(self, loss: Tensor) -> None:
        self._adam.zero_grad()
        loss.backward()
        self._adam.step()


@torch.no_grad()
def apply(function: Callable[[Tensor], Tensor], inputs: Tensor) -> NDArray[np.float32]:
    return torch.cat([function(part).cpu() for part in inputs.split(128)]).numpy()


def halved(shape: tuple[int, int], times: int) -> tuple[int, int]:
    return shape[0] >> times, shape[1] >> times
