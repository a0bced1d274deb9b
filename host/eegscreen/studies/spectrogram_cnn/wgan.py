"""The Wasserstein GAN with gradient penalty that makes spectrograms of one class."""

from collections.abc import Callable
from dataclasses import replace
from itertools import islice, pairwise
from math import prod

import torch
from torch import Tensor, nn

from eegscreen.studies.spectrogram_cnn import training
from eegscreen.studies.spectrogram_cnn.presets import GanSettings
from eegscreen.studies.spectrogram_cnn.spectrograms import Images

# The paper takes these two from the authors of the gradient penalty.
PENALTY_WEIGHT = 10.0
ADAM_BETAS = (0.0, 0.9)
SLOPE = 0.2


def critic_network(shape: tuple[int, int], settings: GanSettings) -> nn.Sequential:
    kernel = settings.critic_kernel
    layers: list[nn.Module] = []
    for before, after in pairwise((1, *settings.widths)):
        convolution = nn.Conv2d(before, after, kernel, stride=2, padding=kernel // 2)
        layers += [convolution, nn.LeakyReLU(SLOPE), nn.Dropout(settings.critic_dropout)]
    features = settings.widths[-1] * prod(training.halved(shape, len(settings.widths)))
    return nn.Sequential(*layers, nn.Flatten(), nn.Linear(features, 1))


def generator_network(shape: tuple[int, int], settings: GanSettings) -> nn.Sequential:
    smallest = (settings.widths[-1], *training.halved(shape, len(settings.widths)))
    layers: list[nn.Module] = [
        nn.Linear(settings.latent, prod(smallest)),
        nn.Unflatten(1, smallest),
    ]
    for before, after in pairwise((*settings.widths[::-1], 1)):
        layers += [
            nn.LeakyReLU(SLOPE),
            nn.Upsample(scale_factor=2),
            nn.Conv2d(before, after, 3, padding=1, bias=False),
            nn.BatchNorm2d(after),
        ]
    return nn.Sequential(*layers, nn.Tanh())


def gradient_penalty(critic: Callable[[Tensor], Tensor], real: Tensor, fake: Tensor) -> Tensor:
    """The mean squared distance from 1 of the critic's slope, between real and fake images."""
    share = torch.rand(len(real), 1, 1, 1, device=real.device)
    between = torch.lerp(fake, real, share).requires_grad_()
    (slope,) = torch.autograd.grad(critic(between).sum(), between, create_graph=True)
    return (slope.flatten(1).norm(dim=1) - 1).square().mean()


def wgan_samples(images: Images, count: int, settings: GanSettings, device: str) -> Images:
    """Train on `images` (0..1), then draw `count` new ones."""
    shape = (images.shape[1], images.shape[2])
    critic = training.place(critic_network(shape, settings), device)
    generator = training.place(generator_network(shape, settings), device)
    longer = replace(settings.schedule, epochs=settings.schedule.epochs * settings.critic_steps)
    critic_trainer = training.Trainer(critic, longer, len(images), ADAM_BETAS)
    generator_trainer = training.Trainer(generator, settings.schedule, len(images), ADAM_BETAS)

    def noise(size: int) -> Tensor:
        return torch.randn(size, settings.latent, device=device)

    signed = 2 * training.as_tensor(images, device) - 1
    critic_batches = critic_trainer.batches()
    for batch in generator_trainer.batches():
        for chosen in islice(critic_batches, settings.critic_steps):
            real = signed[chosen]
            with torch.no_grad():
                fake = generator(noise(len(real)))
            of_real, of_fake = critic(torch.cat([real, fake])).chunk(2)
            penalty = PENALTY_WEIGHT * gradient_penalty(critic, real, fake)
            critic_trainer.descend(of_fake.mean() - of_real.mean() + penalty)
        critic.requires_grad_(False)
        generator_trainer.descend(-critic(generator(noise(len(batch)))).mean())
        critic.requires_grad_(True)
    generator.eval()
    return training.apply(lambda code: (generator(code)[:, 0] + 1) / 2, noise(count))
