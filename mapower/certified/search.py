import heapq, itertools, os
from dataclasses import dataclass
import numpy as np
from mapower.certified.allocation import local_search, repair, sweeps_in_a_slice
from mapower.certified.master import Master
from mapower.certified.pricing import price_exactly
from mapower.certified.problem import Box, Problem
from mapower.certified.taxed import descend, fill
from mapower.certified.tighten import tighten
from mapower.solution import conclude, Step, violation
P=lambda k,d: float(os.environ.get(k,d))
CONV,TOL,INH,SM,SPL,TI,BR,SW=P('CONV',.2),P('TOL',.5),int(P('INH',4)),P('SM',.5),P('SPL',0),P('TI',1),P('BR',0),int(P('SW',30))
STAT={}
@dataclass
class Node:
    bound: float
    box: Box
    price: np.ndarray
    columns: np.ndarray

class Search:
    def __init__(s, network, limits):
        s.network, s.limits, s.problem = network, limits, Problem.of(network)
        s.power, s.total = None, np.inf
        s.master=None; s.lps=0
    def offer(s, power):
        if power.sum() < s.total*(1-1e-7):
            power = repair(s.problem, power, s.limits)
            if power is not None and power.sum() < s.total:
                s.power, s.total = power, float(power.sum())
    def cutoff(s, node):
        return min(s.total*(1-s.limits.gap*(1-1e-6)), node.box.upper.sum()*(1+1e-6))
    def descend(s, node, price, starts):
        p=s.problem
        descend(p.F,p.v,price,*node.box,starts,30)
        value = starts.sum(axis=2) - p.rate(starts)@price
        best = starts[value.argmin(axis=0), np.arange(len(p.v))]
        return price@p.target + value.min(axis=0).sum(), best
    def process(s, node):
        p=s.problem
        if TI or node.bound==s.floor:
            box = tighten(p,node.box,s.total)
            if box is None:
                node.bound=np.inf; return None
            node.box=box
        inherited = np.clip(node.columns,*node.box)
        new = inherited.copy()
        estimate, best = s.descend(node,node.price,new)
        new=np.concatenate([inherited,new])
        mix=None; started=False; tried=np.inf
        slack = 4*np.maximum(node.price,s.level)
        for it in range(300):
            if s.limits.expired: break
            cutoff=s.cutoff(node)
            converged = mix is not None and (stalled or mix.value-estimate <= max(CONV*min(abs(cutoff-mix.value),0.05*mix.value), 0.1*s.limits.gap*mix.value))
            if converged and mix.value<cutoff:
                if mix.short.any() and (slack*p.target).max()<1e10*scale:
                    slack=np.where(mix.short,slack*4,slack); m.set_slack_price(slack); converged=False
                else:
                    mean=np.einsum('km,kml->ml',mix.weight,mix.power)
                    s.offer(local_search(p,mix.power[0],node.price,SW,s.limits)[0])
                    s.offer(np.minimum(mean,p.budget))
                    if s.cutoff(node)<cutoff: continue
            if converged or estimate>=cutoff and (mix is None or mix.value-estimate<=estimate-cutoff):
                margin=abs(estimate-cutoff) if estimate>=cutoff else min(abs(estimate-cutoff),0.05*abs(estimate))
                tol=max(margin*(.9 if estimate>=cutoff else TOL),0.05*s.limits.gap*abs(estimate))
                value,bound=price_exactly(p,node.box,node.price,best,tol,cutoff if estimate>=cutoff else estimate-tol,lambda: not s.limits.expired,None)
                node.bound=max(node.bound,bound)
                if node.bound>=cutoff:
                    if node.bound>=node.box.upper.sum()*(1+1e-6): node.bound=np.inf
                    return None
                if converged and value>=estimate-CONV*margin and (mix.value<cutoff or stalled): break
                estimate=value
                new=np.concatenate([new,best[None]])
            if not started:
                m=s.master=s.master or Master(p); scale=node.bound; m.reset(scale,slack); started=True
            added=m.add(new,node.price)
            mix2=m.solve(); s.lps+=1
            if mix2 is None: STAT['fail']=STAT.get('fail',0)+1; break
            mix=mix2
            stalled=False
            if mix.short.any() and mix.value<cutoff and (slack*p.target).max()<1e10*scale and not added:
                slack=np.where(mix.short,slack*4,slack); m.set_slack_price(slack)
            price = SM*node.price+(1-SM)*mix.price if added else mix.price
            new=np.concatenate([m.cheapest(price,1),mix.power])
            e,b=s.descend(node,price,new)
            estimate=min(estimate,mix.value)
            if e>estimate: estimate,best,node.price=e,b,price
        return s.branch(node,mix)
    def branch(s,node,mix):
        p=s.problem; lower,upper=node.box
        ok=False
        if mix is not None:
            w=mix.weight
            mean=np.einsum('km,kml->ml',w,mix.power)
            rates=p.rate(mix.power)
            mr=np.einsum('km,kml->ml',w,rates)
            loss=(mr-p.rate(mean))@node.price
            m=loss.argmax()
            if BR==0: spread=w[:,m]@abs(mix.power[:,m]-mean[m])
            elif BR==1: spread=w[:,m]@abs(rates[:,m]-mr[m])*node.price
            elif BR==2:
                q=p.interference(mix.power)[:,m]; pw=mix.power[:,m]
                a=node.price*pw/(q*(q+pw)); t=a@p.F[m]
                g=t-node.price/(q+pw)
                spread=w[:,m]@(abs(pw-mean[m])*(abs(t-w[:,m]@t)+abs(node.price/(q+mean[m])-w[:,m]@(node.price/(q+mean[m])))))
            l=spread.argmax(); cut=mean[m,l]
            used=mix.power[w[:,m]>0,m,l]
            cut=(1-SPL)*cut+SPL*(used.min()+used.max())/2
            ok=loss[m]>1e-3*s.limits.gap*node.bound and lower[m,l]<cut<upper[m,l]
            columns=np.concatenate([mix.power,s.master.cheapest(node.price,INH)])
        else: columns=node.columns
        if not ok:
            STAT['wide']=STAT.get('wide',0)+1
            top=np.minimum(upper,4*(lower+p.v))
            m,l=np.unravel_index(((top-lower)/(top+p.v)).argmax(),top.shape); cut=(lower+top)[m,l]/2
        twins=(p.channel_kind==p.channel_kind[m])&(lower==lower[m]).all(1)&(upper==upper[m]).all(1)
        u=upper.copy(); u[twins,l]=cut; b=lower.copy(); b[m,l]=cut
        return [Node(node.bound,Box(lower,u),node.price,columns),Node(node.bound,Box(b,upper),node.price,columns)]
    def run(s):
        p=s.problem
        zero=np.zeros_like(p.v); alone=zero.copy(); s.level=np.zeros_like(p.target)
        fill(np.zeros_like(p.F),p.v,p.budget,p.target,alone,s.level,1,0)
        s.floor=s.level@p.target+(alone-s.level*np.log1p(alone/p.v)).sum()
        power,price=local_search(p,zero,np.zeros_like(p.target),100,s.limits)
        s.offer(power)
        if s.power is None: price=s.level; power=alone
        heap=[(s.floor,0,Node(s.floor,Box(zero,p.budget),price,power[None]))]; c=itertools.count(1); closed=np.inf; n=0
        while heap and not s.limits.expired:
            node=heapq.heappop(heap)[2]
            kids=None
            if node.bound<s.total*(1-s.limits.gap*(1-1e-6)): kids=s.process(node); n+=1
            if kids is None: closed=min(closed,node.bound)
            else:
                for k in kids: heapq.heappush(heap,(k.bound,next(c),k))
        bound=min(closed,heap[0][0] if heap else np.inf)
        return conclude(s.network,None if s.power is None else p.in_network(s.power,s.network),f"{n} nodes {s.lps} lps",lower_bound=bound,gap=s.limits.gap)

def certified(network, limits, threads=None, progress=None):
    if not network.rate_target.any():
        return conclude(network, np.zeros(network.noise.shape), "no link has a rate target", lower_bound=0.0)
    with np.errstate(all="ignore"):
        return Search(network,limits).run()
