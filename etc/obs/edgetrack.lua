-- Tells edgetrack when OBS records or streams. Add it under Tools > Scripts. It needs curl, which
-- Windows 10, macOS and most Linux systems have.
local obs = obslua
local settings, live = nil, false

function script_description()
  return "Starts and ends edgetrack's booking, or keeps it on air, while OBS records or streams."
end

function script_properties()
  local fields = obs.obs_properties_create()
  obs.obs_properties_add_text(fields, "address", "The console's address", obs.OBS_TEXT_DEFAULT)
  obs.obs_properties_add_text(fields, "token", "An operator's token", obs.OBS_TEXT_PASSWORD)
  obs.obs_properties_add_path(fields, "certificate", "Its certificate", obs.OBS_PATH_FILE, "*", nil)
  obs.obs_properties_add_bool(fields, "calendar", "The room has a calendar")
  return fields
end

function script_defaults(given)
  obs.obs_data_set_default_string(given, "address", "http://127.0.0.1:8470")
end

function script_update(given)
  settings = given
end

local function field(name)
  return (obs.obs_data_get_string(settings, name):gsub('["$`%c]', ""))
end

local function send(verb, word)
  local url = field("address"):gsub("/*#.*$", ""):gsub("/+$", "") .. "/api/cmd/" .. verb
  local line = 'curl -sf -m 3 -d ' .. word .. ' "' .. url .. '"'
  if field("token") ~= "" then line = line .. ' --oauth2-bearer "' .. field("token") .. '"' end
  if field("certificate") ~= "" then line = line .. ' --cacert "' .. field("certificate") .. '"' end
  local status = os.execute(line)
  if status ~= 0 and status ~= true then
    obs.script_log(obs.LOG_WARNING, "edgetrack did not take " .. verb .. " at " .. url)
  end
end

local function on_event()
  local now = obs.obs_frontend_recording_active() or obs.obs_frontend_streaming_active()
  if now == live then return end
  live = now
  if obs.obs_data_get_bool(settings, "calendar") then
    send("tally", live and "program" or "off")
  else
    send("booking", live and "start" or "end")
  end
end

function script_load()
  obs.obs_frontend_add_event_callback(on_event)
end
