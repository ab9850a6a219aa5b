-- Sends each line of the file given after "--" as the Authorization header of one request.
local requests, sent = {}, 0

function init(args)
  for header in io.lines(args[1]) do
    requests[#requests + 1] = wrk.format(nil, nil, { Authorization = header })
  end
end

function request()
  sent = sent + 1
  -- Past the end this repeats a header, which is refused, and that fails the run.
  return requests[math.min(sent, #requests)]
end
