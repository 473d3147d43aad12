"""Quantising and dequantising for any input: its layout, its masks, `out` and threads."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy
from numpy.typing import NDArray

from sprue.embed.arrays import results, traversal
from sprue.embed.arrays.containers import masks
from sprue.embed.arrays.thresholds import LEAST_TO_STREAM, SHORTEST_STREAMED_RUN
from sprue.embed.arrays.workers import piece_count, share, thread_count
from sprue.embed.quantisation import stretches
from sprue.embed.quantisation.kernels import scaling_kernel
from sprue.embed.quantisation.layouts import Grouping
from sprue.embed.quantisation.operands import Elements, Scales
from sprue.embed.quantisation.plans import ScalingPlan, make_plan
from sprue.embed.scalars import is_masked
from sprue.types.scalars import Type


def overlaps(out: NDArray[Any], elements: Elements, *others: NDArray[Any] | None) -> bool:
    arrays = [elements.mask, *(part.array for part in elements.source.parts), *others]
    return any(each is not None and results.may_overlap(out, each) for each in arrays)


def with_mask(data: NDArray[Any], out: Any, mask: Any, like: Any, target: Type) -> NDArray[Any]:
    """The result, which is `out` if there is one. `mask` is None unless an input is masked."""
    marks = None
    if mask is not None and mask is not numpy.ma.nomask:
        numpy.copyto(data.view(f"u{data.itemsize}"), 0, where=(marks := numpy.array(mask)))
    if out is None:
        return data if mask is None else masks.masked_result(data, marks, like, target)
    if is_masked(out):
        masks.assign_mask(out, marks, like, target)
    result: NDArray[Any] = out
    return result


def _mask_of(elements: Elements, grouping: Grouping, *scales: Scales) -> Any:
    """A masked scale or zero point hides its elements."""
    mask = elements.mask
    for hidden in (grouping.spread(each.mask) for each in scales if each.mask is not None):
        mask = numpy.broadcast_to(hidden, grouping.shape) if mask is None else mask | hidden
    return numpy.ma.nomask if mask is None and elements.source.masked_array is not None else mask


def scale_all(
    is_quantising: bool,
    elements: Elements,
    source: numpy.dtype[Any],
    target: numpy.dtype[Any],
    scale: Scales,
    zero: Scales | None,
    grouping: Grouping,
    is_packed: bool,
    out: NDArray[Any] | None,
    threads: int | None,
) -> NDArray[Any]:
    plan_for = partial(make_plan, is_quantising, source, target, scale.array.dtype, scale.is_python, zero is not None)
    plan, zero = plan_for(grouping, is_packed), zero or scale
    shape, dtype = plan.result(grouping.shape, target)
    mask, like = _mask_of(elements, grouping, scale, zero) if not is_packed else None, elements.source.masked_array
    if is_packed and any(each.mask is not None and each.mask.any() for each in (elements, scale, zero)):
        raise ValueError("packed elements cannot be masked, but an input has masked values; fill them")
    if out is not None:
        results.check_out(out, dtype, shape, mask is not None)
    is_apart = out is not None and not overlaps(out, elements, scale.array, zero.array, scale.mask, zero.mask)
    if is_apart:
        data, is_fresh = numpy.asarray(out), False
    elif elements.array is None or is_packed:
        data, is_fresh = results.allocate_in_order(shape, dtype, False)
    else:
        data, is_fresh = results.allocate(elements.array, dtype)
    ordered, arrays = data, [scale.array, zero.array]
    if not (is_packed or data.flags.c_contiguous or elements.array is None):
        axes = results.outermost_first(data)
        elements, ordered = elements.transposed(axes), data.transpose(axes)
        plan = plan_for(grouping.transposed(axes), False)
        if grouping.block_size:
            arrays = [stretches.contiguous(each.transpose(axes)) for each in arrays]
    if plan.size:
        _run(plan, elements, ordered, arrays, threads, is_fresh)
    if out is not None and not is_apart:
        mask = mask if mask is None or mask is numpy.ma.nomask else mask.copy()
        numpy.asarray(out)[...], data = data, numpy.asarray(out)
    return with_mask(data, out, mask, like, plan.spec.target)


def _run(
    plan: ScalingPlan,
    elements: Elements,
    out: NDArray[Any],
    scales: list[NDArray[Any]],
    threads: int | None,
    is_fresh: bool,
) -> None:
    size, (per_source, per_target) = plan.size, plan.per_item
    traffic = size * elements.dtype.itemsize // per_source + out.nbytes
    threads = thread_count(traffic, threads)
    is_direct = elements.array is not None and traversal.is_direct(elements.array) and traversal.is_direct(out)
    streams = is_direct and traffic >= LEAST_TO_STREAM and plan.layout.run >= SHORTEST_STREAMED_RUN
    kernel = scaling_kernel(plan.spec._replace(streams=streams and not (is_fresh or plan.spec.is_packed)))
    scales = scales if plan.pattern is None else [each.take(plan.pattern) for each in scales]
    pieces = piece_count(traffic, threads)
    step = -(-size // (pieces * 64)) * 64 if is_direct else stretches.BUFFERED  # either fills whole bytes

    def convert(number: int) -> None:
        start, stop = number * step, min(size, (number + 1) * step)
        source = elements.read(start // per_source, -(-stop // per_source))
        target = stretches.room(out, start // per_target, -(-stop // per_target))
        kernel(stop - start, start, plan.words, source, target, *scales)
        stretches.write(out, start // per_target, target)

    share(convert, -(-size // step), threads)
