import type { Buffers } from '../devices/buffers.ts';

/** Takes the next line's bytes, or the first `most` of them. None means that there is no input now. */
export const takeLine = (buffers: Buffers, most = Infinity): Buffer =>
  buffers.takeInput(Math.min(buffers.input.indexOf('\n') + 1 || Infinity, most));

/** Resolves when a read would not have to wait. */
export async function inputReady(buffers: Buffers): Promise<void> {
  while (buffers.interactive && !buffers.input) {
    await new Promise<void>((resolve) => {
      const unwatch = buffers.watch(() => resolve(unwatch()));
    });
  }
}

/** A web stream over a capture's input, a line at a time. */
export const webInput = (buffers: Buffers): ReadableStream<Uint8Array> =>
  new ReadableStream(
    {
      async pull(controller) {
        await inputReady(buffers);
        if (buffers.input) controller.enqueue(new Uint8Array(takeLine(buffers)));
        else controller.close();
      },
    },
    { highWaterMark: 0 },
  );
