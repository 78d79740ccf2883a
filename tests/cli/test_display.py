from scip_anytime.cli.display import wrapped


def test_prose_is_wrapped_and_a_command_is_not():
    command = "scip-anytime evaluate 'my runs/test-instances.test' --config default --seeds 15"
    assert wrapped(f"To decide it, test with more seeds: {command}", 20).splitlines() == [
        "To decide it, test",
        "with more seeds:",
        f"  {command}",
    ]
    assert wrapped("The price: none that these runs show.", 20) == "The price: none that\nthese runs show."
