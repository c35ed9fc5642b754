#-
* The diagrams of QED's vacuum polarization with one fermion loop, through three loops, as sums of Loop(...).
* `form -q diagrams.frm > diagrams.out` rewrites the output.
*
* The metric is Euclidean, with p.p = -s. A fermion line is 1/(i kslash + m), with x = m^2. A photon is -1/q.q in
* Feynman gauge, the fermion loop gives -1, and each loop comes with alpha/(4 pi). The bare mass is m (1 + z).
*
* A name is a quantity, its number of loops, and one z for each mass counterterm:
*   trace    Pi^mu_mu
*   origin   d times its coefficient of p.p at p = 0
*   ward     p_mu p_nu Pi^munu, with one line "name = ...;" for each diagram
*   mass     the fermion's self-energy on shell, times m: the pole mass needs z = mass/x
Off statistics;
Off threads;
Format 200;
Format nospaces;
Symbols d, s, x, m, z(:2), y(:2), j, n, c, D1,...,D8, N1,...,N8, Dq, Dr;
Dimension d;
Vectors p, k, q, r;
Indices mu, nu, a, b, e;
CFunctions word, coefficient;
Functions rest, S, fermion, vertex;

* Fermion line j has the momentum k, plus q, r and -p as the binary digits of j - 1 say.
#define MOMENTA "k,k+q,k+r,k+q+r,k-p,k+q-p,k+r-p,k+q+r-p"
#define j "0"
#do momentum = {`MOMENTA'}
    #redefine j "{`j'+1}"
    #define K`j' "`momentum'"
#enddo

* Each order of the vertices along the fermion: 1 is the second external photon, and the photons q and r are
* absorbed at 2 and 4, and emitted at 3 and 5.
#procedure words(?vertices)
    Local Words = perm_(word, `?vertices');
    id word(?u,3,?v,2,?w) = 0;
    id word(?u,5,?v,4,?w) = 0;
    id word(?u,4,?v,2,?w) = 0;
    .sort
#endprocedure

#procedure diagrams(quantity, insertions, words)
    Drop;
    Local F = `words';
    id word(?u) = rest(1, ?u);
    repeat;
        id rest(j?, 1, ?u) = S(j) * vertex(nu) * rest(j+4, ?u);
        id rest(j?, 2, ?u) = -S(j) * vertex(a) * rest(j+1, ?u) / Dq;
        id rest(j?, 3, ?u) = S(j) * vertex(a) * rest(j-1, ?u);
        id rest(j?, 4, ?u) = -S(j) * vertex(b) * rest(j+2, ?u) / Dr;
        id rest(j?, 5, ?u) = S(j) * vertex(b) * rest(j-2, ?u);
    endrepeat;
    #if "`quantity'" == "mass"
* An open line, whose first numerator projects on the mass shell. Here k is the external momentum.
        id once S(1) = (m - i_*vertex(k)) / 4;
        id S(1) = 0;
        id rest(1) = 1;
    #else
        id rest(j?) = -S(j) * vertex(mu);
    #endif
    #if "`quantity'" == "origin"
        id S(j?{5,6,7,8}) = S(j-4) * (1 + y*i_*vertex(e)*S(j-4) * (1 + y*i_*vertex(e)*S(j-4)));
        if (count(y,1) != 2) discard;
    #endif
    id S(j?) = fermion(j) * (1 - z*m*fermion(j) * (1 - z*m*fermion(j)));
    if (count(z,1) != `insertions') discard;
    Multiply replace_(z,1, y,1);
    #do j = 1, 8
        id fermion(`j') = (m - i_*vertex(`K`j'')) / D`j';
    #enddo
    #if "`quantity'" == "ward"
        id vertex(mu?{mu,nu}) = vertex(p);
    #else
        id vertex(nu) = vertex(mu);
    #endif
    id vertex(mu?) = g_(1, mu);
    Multiply gi_(1);
    tracen, 1;
    .sort

* Scalar products become denominators, which cancel lines.
    id m^2 = x;
    id q.p = (N2 - N6 - N1 + N5) / 2;
    id r.p = (N3 - N7 - N1 + N5) / 2;
    id k.p = (N1 - N5 - s) / 2;
    id q.r = (N4 - N2 - N3 + N1) / 2;
    id k.q = (N2 - N1 - Dq) / 2;
    id k.r = (N3 - N1 - Dr) / 2;
    id k.k = N1 - x;
    id q.q = Dq;
    id r.r = Dr;
    id p.p = -s;
    #if "`quantity'" == "mass"
        id N1 = 0;
    #endif
    .sort
* The eight fermion lines obey one relation. A diagram with the last gives up one that it lacks.
    #$relation = N1 - N2 - N3 + N4 - N5 + N6 + N7 - N8;
    if (count(D8,1) == 0) goto 1;
    #do j = 1, 7
        if (count(D`j',1) == 0);
            id N`j' = N`j' - $relation * sign_({(`j'-1)%2 + (`j'-1)/2%2 + (`j'-1)/4});
            goto 1;
        endif;
    #enddo
    label 1;
    Multiply replace_(<N1,D1>,...,<N8,D8>);
    .sort
    Bracket D1,...,D8, Dq, Dr;
    .sort
    Collect coefficient;
    .sort
#endprocedure

* A loop that has lost all its fermion lines has no scale.
#procedure lost(?lines)
    if (1
    #do j = {`?lines'}
        && (count(D`j',1) >= 0)
    #enddo
    ) discard;
#endprocedure

#procedure line(denominator, momentum, mass)
    $power = -count_(`denominator',1);
    if ($power != 0);
        if ($written) Print ",%";
        Print "\{`momentum',`mass'%";
        if ($power != 1) Print ",%$%", $power;
        Print "\}%";
        $written = 1;
    endif;
#endprocedure

* `photons` is the number of internal ones, and `insertions` that of mass counterterms.
#procedure write(quantity, photons, insertions, words)
    #call diagrams(`quantity',`insertions',`words')
    #call lost(1,2,3,4,5,6,7,8)
    #if `photons' > 0
        #call lost(2,4,6,8)
    #endif
    #if `photons' > 1
        #call lost(3,4,7,8)
    #endif
    #define name "`quantity'{`photons'+1}"
    #if "`quantity'" == "mass"
        #redefine name "mass`photons'"
    #endif
    #do i = 1, `insertions'
        #redefine name "`name'z"
    #enddo
    #write "`name' ="
    id coefficient(c?$coefficient) = 1;
    Print "+(%$)*Loop(%", $coefficient;
    $written = 0;
    #do j = 1, 8
        #if "`quantity'" == "mass"
            #$momentum = (`K`j'') * replace_(k,p);
            #call line(D`j',`$momentum',x)
        #else
            #call line(D`j',`K`j'',x)
        #endif
    #enddo
    #call line(Dq,q,0)
    #call line(Dr,r,0)
    Print ")";
    .sort
    #write ";"
#endprocedure

#define VERTICES0 "1"
#define VERTICES1 "1,2,3"
#define VERTICES2 "1,2,3,4,5"
#do photons = 0, 2
    #call words(`VERTICES`photons'')
    #$words = Words;
    #do insertions = 0, {2-`photons'}
        #call write(trace,`photons',`insertions',$words)
        #call write(origin,`photons',`insertions',$words)
        Local Words = $words;
        .sort
        #do word = Words
            #$word = `word';
            #call write(ward,`photons',`insertions',$word)
        #enddo
    #enddo
#enddo

#call words(2,3)
#$words = Words;
#call write(mass,1,0,$words)
#call write(mass,1,1,$words)
#call words(2,3,4,5)
#$words = Words;
#call write(mass,2,0,$words)
.end
