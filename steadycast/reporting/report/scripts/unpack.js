// Opens what packing.py packed.

async function unpack(text) {
  const letters = atob(text);
  const deflated = new Uint8Array(letters.length);
  for (let i = 0; i < letters.length; i++) deflated[i] = letters.charCodeAt(i);
  const stream = new Response(deflated).body.pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const split = bytes.indexOf(10);
  const header = new TextDecoder().decode(bytes.subarray(0, split));
  return JSON.parse(header, (_, value) =>
    value?.array ? readArray(bytes.subarray(split + 1), value.array) : value,
  );
}

function readArray(body, { offset, length, width, exponent }) {
  if (width === 1) return body.subarray(offset, offset + length);
  const bytes = new Uint8Array(length * width);
  for (let byte = 0; byte < width; byte++) {
    for (let i = 0; i < length; i++) bytes[i * width + byte] = body[offset + byte * length + i];
  }
  const unit = 10 ** Math.abs(exponent);
  return new Float64Array(bytes.buffer).map((value) => (exponent < 0 ? value / unit : value * unit));
}
