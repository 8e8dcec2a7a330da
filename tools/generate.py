"""Write every file that derives from the code or the lock file. A test fails if one has drifted."""

import json

from ccepflow.config.model import config_model
from ccepflow.config.template import template
from ccepflow.core.files import write_text
from ccepflow.core.locations import WORKFLOW_ROOT
from tools import commands_page, configuration_page, environments, methods_page


def generated_files() -> dict[str, str]:
    schema = config_model().model_json_schema()
    return {
        "config/config.yaml": template(),
        "docs/reference/commands.md": commands_page.render(),
        "docs/reference/configuration.md": configuration_page.render(),
        "docs/reference/methods.md": methods_page.render(),
        "workflow/schemas/config.schema.json": json.dumps(schema, ensure_ascii=False, indent=1) + "\n",
        **{f"envs/{name}.yaml": environments.render(name) for name in environments.ENVIRONMENTS},
    }


if __name__ == "__main__":
    for name, text in generated_files().items():
        write_text(WORKFLOW_ROOT / name, text)
