"""The dependence between inputs."""
