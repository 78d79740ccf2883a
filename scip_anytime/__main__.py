from scip_anytime.cli.main import main

main(prog_name="scip-anytime")
