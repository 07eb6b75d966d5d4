"""Compiles the relay's kernels into the cache, so that parallel test workers do not each compile them."""

if __name__ == "__main__":
    import relay_core
    from schemas.sv import SvStream

    SvStream.warm_up()
    relay_core.Relay.warm_up()
