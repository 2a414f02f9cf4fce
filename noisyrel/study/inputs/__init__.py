"""What a study may say about its inputs."""
