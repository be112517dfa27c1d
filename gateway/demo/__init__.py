"""What `demo` and `simulate` are made of. The service never imports it."""
