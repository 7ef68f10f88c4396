/** Reads server-sent events, wherever the chunks are cut. */

export interface ServerEvent {
  name: string;
  data: string;
}

/** Gives the function that takes each chunk, and gives the events that it completes. */
export function eventParser(): (chunk: Uint8Array) => ServerEvent[] {
  const decoder = new TextDecoder();
  let rest = '';
  let endedInReturn = false;
  let name = '';
  let data: string[] = [];
  return (chunk) => {
    const text = decoder.decode(chunk, { stream: true });
    const lines = (endedInReturn ? text.replace(/^\n/, '') : text).split(/\r\n?|\n/);
    if (text) endedInReturn = text.endsWith('\r');
    lines[0] = rest + (lines[0] as string);
    rest = lines.pop() as string;
    const events: ServerEvent[] = [];
    for (const line of lines) {
      const [start = '', field] = /^(event|data)(?:: ?|$)/.exec(line) ?? [];
      if (field === 'event') name = line.slice(start.length);
      else if (field) data.push(line.slice(start.length));
      else if (!line) {
        if (data.length) events.push({ name, data: data.join('\n') });
        name = '';
        data = [];
      }
    }
    return events;
  };
}
