// Reads the arrays that page.py packed.

const ARRAY_TYPES = { uint8: Uint8Array, uint16: Uint16Array, int32: Int32Array, float32: Float32Array };

async function unpackArray({ dtype, deflated }) {
  const text = atob(deflated);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new ARRAY_TYPES[dtype](await new Response(stream).arrayBuffer());
}

/** A copy of `record` with a typed array in place of each packed one. */
async function unpack(record) {
  const fields = Object.entries(record).map(async ([key, value]) => [
    key,
    value?.dtype ? await unpackArray(value) : value,
  ]);
  return Object.fromEntries(await Promise.all(fields));
}

/** Where each of some consecutive runs starts, and last where they all end. */
function offsets(sizes) {
  const first = new Int32Array(sizes.length + 1);
  for (let i = 0; i < sizes.length; i++) first[i + 1] = first[i] + sizes[i];
  return first;
}
