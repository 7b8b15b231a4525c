"""Models and judges that several tests share."""
