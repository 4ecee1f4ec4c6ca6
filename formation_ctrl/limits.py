"""Limits on input. Each is far above real use, and stops a wrong file from stalling a machine."""

MAX_AGENTS = 100_000
MAX_COORDINATE = 1e7  # metres; admits UTM northings and still resolves nanometres
MAX_NAME_LENGTH = 64  # two names must fit in one ROS topic name

MAX_FILE_BYTES = 16 * 2**20
MAX_LINE_LENGTH = 10_000  # characters in one row of a table

MAX_YAML_DEPTH = 32
MAX_YAML_NODES = 2_000_000  # keys, values, lists and mappings, with every alias expanded

MAX_WAYPOINTS = 10_000  # of one route
MAX_STEPS = 1_000  # of a mission
MAX_EVENTS = 10_000
MAX_OBSTACLES = 10_000

MAX_RUN_BYTES = 2**30
MAX_RUN_SAMPLES = 30_000_000  # times × agents
MAX_COMMAND_SAMPLES = 1_000_000  # likewise; a larger simulation saves no commands
