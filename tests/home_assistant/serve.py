"""Runs the real Home Assistant, on its own Python: serve.py FOLDER BROKER_PORT HTTP_PORT.

Only its core, its HTTP API on loopback and its MQTT integration are set up, so nothing searches
the network or calls out. It prints an access token when it is ready.
"""

import asyncio
import logging
import sys

from homeassistant import auth, bootstrap, config_entries, core, loader
from homeassistant.auth.const import GROUP_ID_ADMIN
from homeassistant.setup import async_setup_component


async def main(folder, broker_port, http_port):
    hass = core.HomeAssistant(folder)
    hass.config.skip_pip = True
    loader.async_setup(hass)
    config = {"http": {"server_host": ["127.0.0.1"], "server_port": http_port}}
    hass.config_entries = config_entries.ConfigEntries(hass, config)
    assert await bootstrap.async_load_base_functionality(hass)
    hass.auth = await auth.auth_manager_from_config(hass, [], [])
    for name in ("homeassistant", "http", "api"):
        assert await async_setup_component(hass, name, config), name
    await hass.async_start()

    # As a user adds the integration: the form asks for the broker.
    flows = hass.config_entries.flow
    form = await flows.async_init("mqtt", context={"source": "user"})
    other = {"set_client_cert": False, "set_ca_cert": "off", "transport": "tcp"}
    answers = {"broker": "127.0.0.1", "port": broker_port, "other_settings": other}
    made = await flows.async_configure(form["flow_id"], answers)
    assert made["type"] == "create_entry", made

    user = await hass.auth.async_create_system_user("test", group_ids=[GROUP_ID_ADMIN])
    print(hass.auth.async_create_access_token(await hass.auth.async_create_refresh_token(user)))
    sys.stdout.flush()
    await asyncio.to_thread(sys.stdin.read)
    await hass.async_stop()


if __name__ == "__main__":
    logging.basicConfig(level=logging.WARNING)
    asyncio.run(main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3])))
