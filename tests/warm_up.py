"""Compiles the relay's kernels into the cache, so that parallel test workers do not each compile them."""

if __name__ == "__main__":
    import relay_core
    from schemas.sv import SvStream
    from service.relays import stuck_loop

    SvStream.warm_up()
    stuck_loop.warm_up()
    relay_core.Relay.warm_up()
